"""Conversion of published SqueezeNet and AlexNet weights into the arrays that our networks load."""
