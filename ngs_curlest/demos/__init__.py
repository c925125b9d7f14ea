"""Scripts to run and to start from: `python -m ngs_curlest.demos.solenoid`."""
