"""What the words of headers and labels say."""

import functools
import re
import unicodedata

from rodperc_mpi.formats.tables.numbers import is_length_unit, is_unit


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


LENGTH = _set("length lengths len l lange laenge longueur longitud lunghezza comprimento длина 长度 長さ")
NOT_LENGTH = _set("diameter width height area angle ratio error err sd std stddev id index")
DIAMETER = _set("diameter diameters diam dia d width thickness height durchmesser diametre diametro")
RADIUS = _set("radius radii r")
RESISTANCE = _set("resistance resistances r rj widerstand")
NOT_RESISTANCE = NOT_LENGTH | (LENGTH - {"l"}) | _set("conductance current voltage")
SIZE = LENGTH | DIAMETER | RADIUS | _set("size sizes bin bins")
COUNT = _set("count counts frequency freq weight weights fraction probability anzahl haufigkeit")
NOT_BY_NUMBER = _set("volume vol mass wt intensity")
# These name counts only where the lengths rise, as bins do.
AMOUNT = _set("number no n percent percentage occurrences abundance qty quantity") | NOT_BY_NUMBER
CUMULATIVE = _set("cumulative cum cdf undersize")
LOWER = _set("start from min low lower left lo edge edges")
UPPER = _set("end to max high upper right hi stop")
CENTRE = _set("center centre centers centres mid")
SERIAL = _set("id no nr num number index idx label name")
ROD = _set("fiber fibre fibril filament rod nanorod wire nanowire tube nanotube contour track particle object faser")
OF_A_COUNT = COUNT | AMOUNT | CUMULATIVE | ROD | {f"{word}s" for word in ROD} | _set("of relative rel normalized")
# What many rods share.
GROUP = _set("sample specimen batch group image img file frame slice series type class species material run set")
UNITS = _set("unit units einheit")
ERROR = _set("error errors err sd std stdev stddev sem rsd deviation uncertainty delta δ")
RELATIVE = _set("relative rel rsd fractional")
FILLER = _set("filler loading cnt cnts mwcnt mwcnts swcnt swcnts mwnt swnt cnf agnw nanotube nanotubes") | ROD
NOT_FILLER = _set("hardener curing binder solvent surfactant dispersant plasticizer compatibilizer water moisture loss")
OF_ANOTHER_THING = _set("critical threshold table theory species target junction substrate predicted thermal")
OF_ANOTHER_THING |= _set("along across x y z")
AVERAGE = _set("mean average avg median mittelwert moyenne promedio")
_SPREAD = _set("sd std stdev stddev deviation variance")
_STATISTICS = AVERAGE | _SPREAD | _set("sem min max minimum maximum sum total count summe media")
# ImageJ names a projection AVG_stack or STD_stack.
_IMAGE = re.compile(r"^(AVG|STD)_|\.[A-Za-z]\w{1,3}\b")


@functools.lru_cache(maxsize=10_000)
def words(name: str) -> tuple[str, ...]:
    """The words of a header, without case, accents or units."""
    bare = re.sub(
        r"[(\[](.*?)[)\]]", lambda inside: " " if len(inside[1]) < 9 or is_unit(inside[1]) else inside[0], name
    )
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare)
    plain = "".join(c for c in unicodedata.normalize("NFKD", spaced.casefold()) if not unicodedata.combining(c))
    return tuple(word for word in re.findall(r"[^\W_]+", plain) if word != "in" and not is_length_unit(word))


def stem(label: str) -> str:
    """What is left of a label without its numbers, and so is shared by L1 and L2."""
    return re.sub(r"\d+", "", label)


def is_statistic(label: str) -> bool:
    """Whether a label, such as `Mean` or `Standard deviation`, names a statistic and nothing else."""
    said = set(words(label)) - {"standard", "length"} if label[:1].isalpha() else set()
    return bool(said) and said <= _STATISTICS


def mentions_statistic(label: str) -> bool:
    """Whether a label, such as `thin_average` or `SD of batch 2`, starts or ends with a statistic."""
    said = [word for word in words(label) if word not in LENGTH and word != "standard"]
    return bool(said) and not _IMAGE.search(label) and bool({said[0], said[-1]} & (AVERAGE | _SPREAD))


def ends_with_statistic(label: str) -> bool:
    return mentions_statistic(label) and words(label)[-1] in AVERAGE | _SPREAD
