"""How BGEN and .gen name a variant."""

UNKNOWN = ("", ".", "---", "NA")


def variant_name(rsid: str, variant_id: str) -> str:
    return next((name for name in (rsid, variant_id) if name not in UNKNOWN), ".")


def chromosome(name: str) -> str:
    return "0" if name in UNKNOWN else name
