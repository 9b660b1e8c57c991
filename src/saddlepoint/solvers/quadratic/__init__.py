"""Methods for nonconvex quadratic programs (QPs and QCQPs)."""
