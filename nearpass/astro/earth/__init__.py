"""Time scales, reference frames, the Earth's figure and the Sun."""
