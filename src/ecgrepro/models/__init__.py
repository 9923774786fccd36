import os

# Whatever a user's keras.json or environment asks for: training is written in TensorFlow.
os.environ["KERAS_BACKEND"] = "tensorflow"
