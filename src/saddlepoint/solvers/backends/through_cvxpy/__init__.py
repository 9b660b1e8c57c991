"""Any solver that cvxpy finds. cvxpy is slow to import, so this is loaded only when one is chosen."""
