"""The networks, and the code that trains, audits and exports them.

Importing this package sets the environment variables that Keras and TensorFlow read when they load.
"""

import os
import platform

# Training is written in TensorFlow, so this overrides the backend in a user's keras.json or environment.
os.environ["KERAS_BACKEND"] = "tensorflow"
# TensorFlow leaves oneDNN off on processors without neural-network instructions, but it speeds those up too.
if platform.machine() == "x86_64":
    os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "1")
