"""The paper's experiments and three of our own: `python -m ngs_curlest.demos.paper`."""
