"""Which orders are allowed: parsing rules, and counting, listing and sampling their orders."""

from oofa.rules.precedence import Precedence, parse_groups, parse_rules
from oofa.rules.summary import fixed_pairs, rules_for
from oofa.rules.variances import Variance, Variances, parse_variances, relative_variances

__all__ = [
    "Precedence", "Variance", "Variances", "fixed_pairs", "parse_groups", "parse_rules",
    "parse_variances", "relative_variances", "rules_for",
]  # fmt: skip
