"""Robust optimization: counterparts, cutting planes, decision rules, C&CG and Benders."""
