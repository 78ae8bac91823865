"""The 16 s ladder in Keras 3 on TensorFlow, timed on request. `against_keras.py` starts it.

Each line of input, `train` or `score`, is answered with a line of windows per second. The
windows are cut beforehand, so Keras is not charged for that.
"""

import os
import sys
import time

os.environ |= {"KERAS_BACKEND": "tensorflow", "TF_CPP_MIN_LOG_LEVEL": "3"}

import keras
import numpy as np
import tensorflow
from keras import layers

BATCH = 200
CALLS = {"train": 2, "score": 8}


def build() -> keras.Model:
    stack = [keras.Input((3200, 3)), layers.GaussianNoise(0.0005)]
    for filters in (32, 64, *[128] * 4, *[256] * 6):
        stack += [layers.Conv1D(filters, 3, padding="same"), layers.BatchNormalization()]
        stack += [layers.ReLU(), layers.MaxPooling1D(2, padding="same")]
    stack.append(layers.Flatten())
    for units, activation in ((256, "relu"), (4, "softmax")):
        stack += [layers.BatchNormalization(), layers.Dropout(0.5), layers.Dense(units, activation)]
    model = keras.Sequential(stack)
    model.compile(keras.optimizers.Nadam(0.002), "sparse_categorical_crossentropy")
    return model


def main() -> None:
    model = build()
    rng = np.random.default_rng(0)
    windows, labels = rng.normal(0, 0.2, (BATCH, 3200, 3)).astype("f"), rng.integers(4, size=BATCH)
    work = {
        "train": lambda: model.train_on_batch(windows, labels),
        "score": lambda: model.predict_on_batch(windows),
    }
    for warm_up in work.values():
        warm_up()
    versions = f"Keras {keras.__version__}, TensorFlow {tensorflow.__version__}"
    print(model.count_params(), versions, flush=True)
    for kind in map(str.strip, sys.stdin):
        began = time.perf_counter()
        for _ in range(CALLS[kind]):
            work[kind]()
        print(CALLS[kind] * BATCH / (time.perf_counter() - began), flush=True)


if __name__ == "__main__":
    main()
