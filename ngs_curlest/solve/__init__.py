"""The paper's mixed problem, solved without its multiplier and without cuts.

H_h is the field of least μ-norm whose curl is the L² projection of J on curl V_h. So `source_field`
finds any field with that curl, and `projection` subtracts its curl-free part.
"""
