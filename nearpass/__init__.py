"""Nearpass: an analytics warehouse for what happens in Earth orbit."""
