"""YASA's stages for one lead in each file of a folder. `on_real_people.py` starts it.

For `NAME.npy`, in microvolts at the given rate, `NAME.txt` gets a stage for each 30 s.
"""

import sys
import warnings
from pathlib import Path

import mne
import numpy as np
import yasa


def main() -> None:
    warnings.simplefilter("ignore")
    mne.set_log_level("error")
    for path in sorted(Path(sys.argv[1]).glob("*.npy")):
        info = mne.create_info(["EEG"], float(sys.argv[2]), "eeg")
        raw = mne.io.RawArray(np.load(path)[None] * 1e-6, info)
        stages = yasa.SleepStaging(raw, eeg_name="EEG").predict()
        path.with_suffix(".txt").write_text("\n".join(getattr(stages, "hypno", stages)), "utf-8")
    print(yasa.__version__)


if __name__ == "__main__":
    main()
