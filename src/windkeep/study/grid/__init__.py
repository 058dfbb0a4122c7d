"""Run a grid study: unit commitment, wind models, policies and their tests."""
