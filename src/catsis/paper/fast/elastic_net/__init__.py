"""The elastic net's paths for all alphas at once. They only narrow the field: glmnet fits what is reported.

The paths take glmnet's own steps, with its warm starts, its order of coordinates and its rules for stopping. So they
come close to glmnet's answer, and not merely to the optimum, from which glmnet stays far enough to count other errors.
What differs is the arithmetic: a sweep runs on a d x d Hessian, which similar alphas share, and not on the samples.
"""
