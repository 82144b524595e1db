"""The words that head columns and name months, in the main languages."""

import re
import unicodedata
from enum import IntEnum
from functools import lru_cache


class Role(IntEnum):
    """What a heading says its column holds. Prices come first, the most wanted at the top."""

    ADJUSTED = 0
    CLOSE = 1
    LAST = 2
    PRICE = 3
    VALUE = 4
    RETURN = 5
    CHANGE = 6
    OTHER_PRICE = 7
    QUANTITY = 8
    TICKER = 9
    DATE = 10
    UNKNOWN = 11


_PLAIN_LETTERS = str.maketrans("łıøđ", "liod")
# Chinese, Japanese and Korean headings run their words together.
_UNSPACED = re.compile("[\u1100-\u11ff\u3040-\u9fff]")


def fold(text: str) -> str:
    """Text in lower case, without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold()).translate(_PLAIN_LETTERS)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def words_of(text: str) -> list[str]:
    """The folded words of a heading, in which a capital may begin a word."""
    return re.findall(r"[^\W\d_]+|%", fold(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text[:200])))


class Words:
    """A set of words, of which those that end in a star also match longer ones."""

    def __init__(self, text: str) -> None:
        self.accented = tuple(word.strip("*") for word in text.split() if not word.isascii())
        words = fold(text).split()
        self._whole = frozenset(words)
        self._stems = tuple(word[:-1] for word in words if word.endswith("*"))
        self._parts = [word for word in words if len(word) > 1 and _UNSPACED.match(word)]

    def __contains__(self, word: str) -> bool:
        if word in self._whole or word.startswith(self._stems):
            return True
        return not word.isascii() and any(part in word for part in self._parts)

    def among(self, words: list[str]) -> bool:
        """Whether any of the folded words belongs to the set."""
        return any(word in self for word in words)

    def spell(self, heading: str) -> bool:
        """Whether a heading is one of the words and nothing more."""
        return "".join(words_of(heading)) in self._whole


DATE = Words(
    "date dates datetime datum data fecha dato daty päivä päivämäärä pvm tarih tanggal ngày "
    "tradedate caldt dlycaldt mthcaldt datadate trddt trdmnt "
    "дата ημερομηνία تاريخ תאריך 日期 日付 年月日 날짜 일자"
)
CLOCK = Words(
    "time zeit uhrzeit heure hora ora tijd tid czas godzina saat время 时间 時間 時刻 시간"
)
YEAR = Words("year yr yyyy jahr année año ano anno jaar år rok yıl год 年 년")
MONTH = Words("month mon mm monat mois mes mese maand månad miesiąc ay месяц 月 월")
DAY = Words("day dd tag jour día giorno dag dzień gün день 日 일")
_MOMENT = Words("timestamp unix* epoch ts dt period* week quarter opentime closetime yyyymm*")
_ADJUSTED = Words(
    "adj adjusted adjclose adjprice adjustedclose ajust* aj bereinigt* angepasst* aggiust* "
    "rettificat* aangepast* justera* justert* skorygowan* düzeltilmiş скорр* "
    "复权 復權 调整 調整 수정"
)
_UNADJUSTED = Words("un non not no não nicht sin 不复权 未复权 未调整 未調整")
_CLOSE = Words(
    "close closing closeprice clsprc mclsprc prccd prccm "
    "clôture fermeture schluss* cierre fechamento fecho chiusura slot "
    "slotkoers sluit* slutkurs sluttkurs stängning* lukke* päätös* zamknięci* závěr* záró* "
    "kapanış penutupan închidere đóng закр* κλείσιμο إغلاق الإغلاق סגירה נעילה "
    "收盘 收盤 收市 終値 종가"
)
_LAST = Words(
    "last ltp settle* nav dernier zuletzt letzter último ultima laatste senast* siste sidste "
    "viimeisin ostatni* şimdi son terakhir посл* 最新 净值 基準価額 현재가"
)
_PRICE = Words(
    "price prices prc dlyprc mthprc px priceusd "
    " preis kurs cours prix precio preço cotação cotización prezzo "
    "koers prijs pris cena fiyat harga giá цена курс 价格 價格 価格 株価 가격"
)
_VALUE = Words("value level rate wert valeur valor valore waarde wartość значение 数值 値")
# With these, "return" may well name an index level, so the values must decide.
_LEVEL = Words("index indice idx cum cumulative total price")
_RETURN = Words(
    "return* ret rets retx dlyret* mthret* totret* totalret* dret* mret* logret* "
    "rendite* rendement* rendimento* rendimiento* retorno* "
    "rentabilidad* avkastning afkast zwrot* getiri доходность 收益率 報酬率 収益率 リターン 수익률"
)
_CHANGE = Words(
    "change chg pct diff var variation variação variación variazione veränderung änderung "
    "zmiana fark изм* 涨跌 漲跌 前日比 変化率 騰落 등락 변동 대비"
)
PERCENT = Words("% percent percentage prozent pourcentage")
_OTHER_PRICE = Words(
    "opnprc hiprc loprc openprc bidlo askhi "
    "open opening high low prev previous pre preclose prevclose prior max min avg average vwap "
    "eröffnung* erster hoch höchst* tief* vortag* ouverture ouv haut bas veille précédent* "
    "apertura abertura máxim* mínim* massimo anterior precedente hoog laag otwarcie najwyższy "
    "najniższy açılış yüksek düşük откр* макс* мин* пред* "
    "开盘 開盤 最高 最低 前收 昨收 始値 高値 安値 前日終値 시가 고가 저가 전일"
)
_QUANTITY = Words(
    "vol volum* wolumen tickvol umsatz stück* turnover hacim hac объем trades tradecount count "
    "shares quantity qty cap marketcap supply openint interest dividend* split splits factor "
    "coefficient id 成交 市值 换手 因子 出来高 売買 거래량 거래대금"
)
_TICKER = Words(
    "ticker tic symbol* símbolo code isin permno permco gvkey cusip sedol wkn stkcd secid "
    "secucode name instrument тикер "
    "代码 代號 名称 銘柄 コード 종목"
)
# These are never part of the name of a fund or an index, as "cap" and "dividend" can be.
_PLAINLY_QUANTITY = Words("volum* wolumen tickvol umsatz turnover hacim объем trades quantity qty")
_QUALIFIERS = Words(
    "market mkt marché mercato mercado boursière bursátil di de of no number num per share total "
    "adj adjusted net gross free float outstanding circulating amount cash stock ratio yield "
    "price in m mn bn k mil usd eur gbp jpy cny security company % percent daily"
)
_COMPANY = Words("fund fonds etf trust inc plc ltd corp")
_TOTAL = Words(
    "total totale tot gross net adj adjusted incl including with dividend* div dvds holding "
    "gesamt* global"
)
_TOTAL_RETURN = Words(
    "tr tri ri trt trtm totret* totalret* retadj adjret dretwd mretwd wretwd adjprcwd "
    "gesamtrendite gesamtertrag performanceindex totalavkastning totaalrendement "
    "全收益 总回报 総収益 配当込 トータルリターン 총수익 再投资"
)
_WITHOUT = Words("ex excl excluding without ohne hors sans 不考虑")
METADATA = Words(
    "unit* einheit unité* unidad* dimension decimal* dezimal* format frequen* fréquence "
    "frecuencia source quelle fuente fonte comment* kommentar note notes description "
    "beschreibung update* aktualis* stand publication currency währung multiplier type status "
    "collection category kategorie"
)
CURRENCY = Words("zł kr kč ft lei лв руб р грн tl fr sfr rs rp rm r p gbp 円 元 원 đ euro")


@lru_cache(maxsize=4096)
def role_of(heading: str) -> Role:
    """What a column with this heading holds."""
    words = words_of(heading)
    # A footnote may run on from the name, as in "Close: price adjusted for splits".
    if len(words) > 5 and _CLOSE.among(words[:2]):
        words = words[:2]
    closing = _CLOSE.among(words)
    if len(words) > 2 and words[-1] in _COMPANY and not closing:
        return Role.UNKNOWN
    if _RETURN.among(words):
        return Role.VALUE if _LEVEL.among(words) else Role.RETURN
    if _CHANGE.among(words):
        return Role.CHANGE
    if _OTHER_PRICE.among(words) and not _is_moment(words):
        return Role.OTHER_PRICE
    if _ADJUSTED.among(words) and not _UNADJUSTED.among(words):
        return Role.QUANTITY if _QUANTITY.among(words) and not closing else Role.ADJUSTED
    if closing and not (DATE.among(words) or CLOCK.among(words)):
        return Role.CLOSE
    if _is_moment(words) and not (_PRICE.among(words) or _VALUE.among(words)):
        return Role.DATE
    if _QUANTITY.among(words):
        return Role.QUANTITY
    rest = {Role.LAST: _LAST, Role.PRICE: _PRICE, Role.VALUE: _VALUE, Role.TICKER: _TICKER}
    return next((role for role, known in rest.items() if known.among(words)), Role.UNKNOWN)


def could_be_a_name(heading: str) -> bool:
    """Whether a heading has more words than a quantity, a code or a change would need."""
    words = words_of(heading)
    known = (_QUALIFIERS, _QUANTITY, _TICKER, _CHANGE)
    is_wordy = any(not any(word in group for group in known) for word in words)
    return is_wordy and not _PLAINLY_QUANTITY.among(words)


def names_total_return(heading: str, price: str) -> bool:
    """Whether a heading names the return with dividends, or an index of it, beside a price."""
    words = words_of(heading)
    if _WITHOUT.among(words):
        return False
    # CRSP, whose price is PRC, calls the return with dividends RET and the one without RETX.
    is_crsp = "".join(words) in ("ret", "dlyret", "mthret") and price.casefold().endswith("prc")
    is_total = _TOTAL.among(words) or words == ["return", "index"]
    return is_crsp or _TOTAL_RETURN.among(words) or (_RETURN.among(words) and is_total)


def _is_moment(words: list[str]) -> bool:
    # "Day" names a date, and "Day high" does not; nor does "Market data".
    if len(words) == 1 and any(words[0] in unit for unit in (YEAR, MONTH, DAY, _MOMENT)):
        return True
    telling = [word for word in words[1:] if word != "data"] + words[:1]
    return DATE.among(telling) or CLOCK.among(words) or bool({"timestamp", "unix"} & set(words))


# An earlier language wins where a short form is shared, as "mar" is with Finnish November.
_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "januar/jänner februar märz/mrz/maerz april mai juni juli august september oktober november "
    "dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre/setiembre octubre noviembre "
    "diciembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "januari februari maart/mrt/maret/marts april mei/maj juni juli augustus/augusti/agustus/agt "
    "september oktober november desember",
    "styczeń/stycznia luty/lutego marzec/marca kwiecień/kwietnia maja czerwiec/czerwca "
    "lipiec/lipca sierpień/sierpnia wrzesień/września październik/października listopada "
    "grudzień/grudnia",
    "leden/ledna února březen/března duben/dubna květen/května červen/června/čvn "
    "červenec/července/čvc srpen/srpna září říjen/října listopadu prosinec/prosince",
    "ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık",
    "январь/января февраль/февраля марта апрель/апреля май/мая июнь/июня июль/июля августа "
    "сентябрь/сентября октябрь/октября ноябрь/ноября декабрь/декабря",
    "tammikuuta helmikuuta maaliskuuta huhtikuuta toukokuuta kesäkuuta heinäkuuta elokuuta "
    "syyskuuta lokakuuta marraskuuta joulukuuta",
)
MONTHS = {
    name[:length]: number
    for language in reversed(_MONTH_NAMES)
    for number, spellings in reversed(list(enumerate(fold(language).split(), start=1)))
    for name in spellings.split("/")
    for length in range(3, len(name) + 1)
}


def familiarity(word: str) -> int:
    """2 for a word of price files, 1 for one with other accents, and else 0."""
    if role_of(word) == Role.UNKNOWN and fold(word) not in MONTHS:
        return 0
    word = word.casefold()
    headings = (DATE, _ADJUSTED, _CLOSE, _LAST, _PRICE, _CHANGE, _OTHER_PRICE, _QUANTITY)
    exact = any(word.startswith(known.accented) for known in headings)
    return 1 + (exact or any(word in language for language in _MONTH_NAMES))
