"""Branch and price on HiGHS's LPs. HiGHS only proposes; every bound is worked out in integers.

- `methods` has what a plan can ask for. Each method runs the one `tree` on a `relaxation`.
- There are three relaxations: by `pairs`, by `bundles` and by `types`. The first two share the
  rows of their `master` problem.
- A relaxation offers `splits`, and `branching` chooses among them.
- It keeps its LP in a `program`, and `duality` turns HiGHS's duals into an exact bound.
- For a certificate, `certify` asks the `prover`, whose trees write their steps to a `log`.
"""
