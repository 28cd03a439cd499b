"""Branch and price on HiGHS's LPs. HiGHS only proposes; every bound is worked out in integers.

There is one `tree`, one way of `choosing` among `splits`, and one `program` on HiGHS. A
`relaxation` plugs in: by `pairs`, by `bundles` or by `types`. With a `log`, it writes its proof.
"""
