"""Recognize the keywords in headers and labels, in several languages."""

import re
import unicodedata

FORECAST = (
    r"forecast|fcst|\bfc\b|progno[sz]|previs|pronost|predic|base ?point|ahead|voorspel|ennuste"
    r"|прогноз|预测|予測|\bp50\b"
)
ACTUAL = (
    r"actual|measur|metered|observ|\bist\b|tatsachlich|\breal|hochrechnung|gemessen|gemeten"
    r"|mesur|medid|faktisk|toteutunut|факт|实际|実績"
)
PRICE = r"price|preis|prix|precio|prezzo|prijs|\bpris|\blb?mp\b|\brrp\b|\bspot\b|\bspp\b|tariff"
SUBJECTS = {
    "wind": r"wind(?!ow)|\beol|eolic|\bvind|tuuli|wiatr|ветр|风电|風力",
    "solar": r"solar|solaire|\bs?pv\b|[ph]h?otovolt|fotovolt|\bzon\b|光伏|太陽光",
    "load": (
        r"(?<!down)(?<!up)load|demand|\b(netz|gesamt)?last\b(?! (forecast|update))|verbrauch"
        r"|consum|consommation|\bcarga\b|负荷|需要"
    ),
}
OTHER_SOURCES = (
    r"hydr[oa]|wasser|\bga[sz]\b|erdgas|coal|kohle|charbon|lignite|nucle|kernenergie|therm|\boil\b"
    r"|fioul|fossil|biom|bioen|waste|pump|pompage|storage|batter|interchange|exchange|\bimport"
    r"|\bexport|\bflow|renewable"
)
# A header with one of these words holds no power, whatever its subject.
OTHER_QUANTITIES = (
    r"speed|\bws\d*\b|geschwindigkeit|vitesse|velocidad|gust|direction|richtung|\btemp(\b|erat)"
    r"|pressure|humid|irradia|radiation|price|preis|prix|precio|\blb?mp\b|\brrp\b|cost|revenue"
    r"|capacity|kapazitat|install|factor|share|anteil|percent|\btaux\b|penetration|curtail"
    r"|dispatch down|\blimit|set ?point|theoret|reactive|apparent|voltage|frequency|\berror|\bbias"
    r"|\bdiff|deviation|co2|emission|\bcount(er)?\b|\btype$|\bm ?s$"
    r"|wind [uv]\b|\brain|precip|\bgeoid|latitude|longitude|\bp(?!50)\d\d\b"
)


def plain(text: str) -> str:
    """Return the text in lower case, without accents, and with single spaces between words."""
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)
    )
    return " ".join(re.findall(r"[^\W_]+", letters.casefold()))


def spaced(text: str) -> str:
    """Return the text with spaces between the words of a name such as GMTIntervalEnd."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)


def says(text: str, pattern: str) -> bool:
    return bool(re.search(pattern, plain(text)) or re.search(pattern, plain(spaced(text))))


def subjects_of(text: str) -> set[str]:
    """Return which of wind, solar and load the text names, or "other" for another source.

    Other sources count last, because the name of a company or a place may contain a fuel's.
    """
    named = {subject for subject, pattern in SUBJECTS.items() if says(text, pattern)}
    if not named and says(text, OTHER_SOURCES):
        return {"other"}
    return named
