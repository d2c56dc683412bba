"""How people's tables are read."""

import codecs
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from catsis.settings.fields import Count, Lower, Real, Section, Text, Texts, listed, lower, setting


def _unit(value: Any) -> Any:
    return {"mb": "Mb", "cm": "cM"}.get(lower(value), lower(value)) if isinstance(value, str) else value


def _codec(name: str) -> str:
    try:
        b"a".decode(name, "ignore")
    except LookupError:
        raise ValueError("should name an encoding, such as cp1252") from None
    return codecs.lookup(name).name


Scores = dict[Text, Real]
Encoding = Annotated[str, AfterValidator(_codec)]
Samples = Annotated[Literal["rows", "columns"], Lower]
Rows = dict[Text, Annotated[Literal["total", "sample"], Lower]]
Delimiter = Literal["\t", ";", ",", "|", " "]
PositionUnit = Annotated[Literal["bp", "kb", "Mb", "cM"], BeforeValidator(_unit)]


class FileSettings(Section):
    """The keys of `tables` that can be aimed at one file."""

    samples: Samples | None = None
    id: Text | None = None
    missing: Texts = Field([])
    not_missing: Texts = Field([])
    encoding: Encoding | None = None
    delimiter: Delimiter | None = None
    decimal: Literal[".", ","] | None = None
    sheet: Text | None = None
    header_line: Count | None = None
    rows: Rows = Field({})
    position_unit: PositionUnit | None = None


class TablesSettings(Section):
    samples: Samples = setting("rows", "or columns, in a predictor table; the phenotypes' IDs can show it")
    id: Text | None = setting(None, "the column of sample IDs; null looks for IID, id, sample, then takes the first")
    ignore: Texts = setting([], "columns of the predictor table that are no predictors")
    kinds: dict[Text, Annotated[Literal["auto", "number", "genotype", "presence", "indicators"], Lower]] = setting(
        {}, 'number, genotype, presence or indicators, by column or for "*"; auto goes by the words'
    )
    levels: Scores = setting({}, "scores of ordered levels in any column, such as {low: 0, mid: 1, high: 2}")
    column_levels: dict[Text, Scores] = setting({}, "the same, by column")
    missing: Texts = setting([], "further spellings of a missing value")
    not_missing: Texts = setting([], "usual spellings of missing (NA, -, -9) that are real values here")
    call_codes: Annotated[list[Real], BeforeValidator(listed)] = setting(
        [], "numbers, such as 9 or -1, that are missing among calls of 0, 1 and 2, but not in other columns"
    )
    missing_calls: Annotated[Literal["auto", "missing", "reference"], Lower] = setting(
        "auto", "reference reads a merged VCF's ./. as 0/0; auto is missing, but stops if no call is 0/0"
    )
    similar_levels: Annotated[Literal["auto", "same", "different"], Lower] = setting(
        "auto", "same or different: levels that differ only in punctuation, spacing or accents; auto stops at them"
    )
    encoding: Encoding | None = setting(None, "of text that is not Unicode, such as cp1252")
    delimiter: Delimiter | None = setting(None, r'"\t", ";", ",", "|" or " "; null detects it')
    decimal: Literal[".", ","] | None = setting(None, '"." or ","; null detects it')
    sheet: Text | None = setting(None, "of a workbook in which several hold data")
    header_line: Count | None = setting(None, "null passes over titles")
    rows: Rows = setting({}, "total or sample, by name, for rows that could be either; the run asks")
    map: Text | None = setting(None, "a .map, a .bim, or a table with each variant's name, chromosome and position")
    positions_in_names: bool = setting(False, "take them from names such as chr1_12345 or 1:12345")
    position_unit: PositionUnit | None = setting(None, "bp, kb, Mb or cM; null takes it from the heading")
    files: dict[Text, FileSettings] = setting({}, "settings for one file, as in {geno.csv: {header_line: 3}}")
