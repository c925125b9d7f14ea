"""The adaptive L-brick in the Netgen GUI: `netgen lbrick_gui.py`.

The window follows the refinement. Choose H, B_h or eta_K under Visual, Scalar Function.
"""

from ngs_curlest import Adapt, Magnetostatics, Viewer
from ngs_curlest.demos.examples import COMPACT_CURRENT, l_brick


def main() -> None:
    """Draw every step, cut open at the height of the current."""
    problem = Magnetostatics(l_brick(maxh=1.0), COMPACT_CURRENT, p=1)
    viewer = Viewer(["eta_K", "H", "B_h"])
    Adapt(problem, tol=0.1, callback=viewer.Draw)


# The netgen command names a script after its file, not "__main__".
if __name__ != "ngs_curlest.demos.lbrick_gui":
    main()
