"""The fixed phrases of the mixed model's tables. Light to import, as the report tells them apart."""

AT_ZERO = "not estimable: at its lower bound"
AT_ONE = "not estimable: at its upper bound"
TOO_VAGUE = "not estimable: the standard error is too large"
CLOSE_RELATIVES = "not estimable: the samples are too closely related"

IN_PEAK = "linked to the locus"
FAILS_GIVEN_LOCI = "fails the rule given the loci"
NO_ROOM = "the most loci for this many samples were reached"
