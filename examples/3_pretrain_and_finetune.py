# %% [markdown]
# # 3. Pre-train on nights, fine-tune on microsleeps
#
# Few recordings have their microsleeps marked, but every sleep lab has nights that are *staged*:
# each epoch of 30 s is labelled as wake (W) or as a stage of sleep (N1, N2, N3 or REM). Here a
# network first learns those stages. Then it learns microsleeps from very little data, and we check
# whether the nights helped.
#
# **The data is simulated.** One simulator makes both the nights and the microsleeps, so how well
# this works here says nothing about how well it works on people.

# %%
from pathlib import Path

import msjax

out = Path("out/pretraining")  # Everything is written here.

# %% [markdown]
# ## Learn the stages
#
# Our nights are squeezed into 8 minutes each. They are EDF+ files with an annotation for each
# epoch. Real ones may have their stages [in a file beside them](../docs/labels.md).
#
# `model.classes` replaces the four microsleep classes with your own, and msjax matches the
# annotations to them by name. The network is the `segmenter`, which is quick on a CPU.

# %%
nights = msjax.simulate(out / "nights", subjects=14, minutes=8, format="edf", staged=True, seed=1)

settings = {
    "model.classes": ["W", "N1", "N2", "N3", "REM"],
    "training.steps": 250,
    "training.decay_steps": 250,
    # These two augmentations of the preset hide slow eye movements, and REM is known by the eyes.
    "augmentation.drift": 0,
    "augmentation.drop_eog": 0,
}
stager = msjax.train("segmenter", data=nights, out=out / "stages", settings=settings)

staging = msjax.evaluate(stager, data=nights, split="test", stride=32)
for stage, kappa in staging["kappa"].items():
    print(f"{stage:>3}: kappa {kappa:.2f}")

# %% [markdown]
# Kappa is 1 for perfect agreement with the labels, and 0 for chance. Below is one test night. The
# network answers several times a second from about 10 s of signal, so its output is more restless
# than a person's epochs.

# %%
figure = staging.plot(next(iter(staging["recordings"])))
figure.savefig(out / "night.png")
figure

# %% [markdown]
# ## Fine-tune on microsleeps
#
# The second data folder has other subjects, with their microsleep episodes (MSE) marked.
#
# `init` starts a run from another model's weights. The classes differ, so the output layer starts
# anew, and all other layers are taken over. `training.freeze` keeps layers as they are: here the
# first one, a bank of filters. We allow only 30 steps.

# %%
tests = msjax.simulate(out / "tests", subjects=20, minutes=3, format="edf", seed=2)

brief = {"training.steps": 30, "training.decay_steps": 30}
frozen = brief | {"training.freeze": ["bank"]}
tuned = msjax.train("segmenter", data=tests, out=out / "tuned", settings=frozen, init=stager)

# %% [markdown]
# ## Did the nights help?
#
# The control is an equally short run from fresh weights, with nothing frozen.

# %%
control = msjax.train("segmenter", data=tests, out=out / "control", settings=brief)

models = {"from scratch": control, "pre-trained": tuned}
comparison = msjax.compare(models, data=tests, split="test", stride=32)
print(comparison)

# %% [markdown]
# After so few steps, the pre-trained model has the higher kappa. But read the other columns too,
# such as its false episodes. Three test subjects prove little, as the interval shows, and with
# longer training the control may catch up. A real study would try several lengths and seeds:
# `msjax.sweep` takes `init` too.
#
# You can also fine-tune the packaged model, with the preset `starter_2` and `init="starter"`.
# [Training](../docs/training.md#fine-tuning) has the details. Next,
# [score a test day](4_score_a_test_day.py).

# %% tags=["remove-cell"]
# Building the site runs this tutorial, and fails if it no longer shows what it says.
assert min(staging["kappa"][stage] for stage in ("W", "N3", "REM")) > 0.4
kappas = {name: measures["kappa_MSE"] for name, measures in comparison["models"].items()}
assert kappas["pre-trained"] > max(0.4, kappas["from scratch"])
