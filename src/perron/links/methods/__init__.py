"""Methods for choices that are limited page by page at most, each exact in polynomial time.

A method is a function ``solve(process, on, deadline)`` that improves the policy `on` in place.
It returns its iterations, and its values u if it has any. The proof is not its job.
"""
