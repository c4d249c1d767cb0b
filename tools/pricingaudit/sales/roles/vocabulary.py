"""The names that people give to each role, and the search for the row that holds them."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

HEADER_ROWS = 100
MAX_COLUMNS = 2_000
_HEADINGS = 100  # cells of a row that are searched for roles
USUAL, COMPOUND, LOOSE = range(3)  # how surely a name gives its role


def _table(**roles: str) -> dict[str, str]:
    return {name: role for role, names in roles.items() for name in names.split()}


def _set(names: str) -> frozenset[str]:
    return frozenset(names.split())


# Words that qualify a name without changing its role: "Store ID", "Avg. price (USD)", "Total units".
_FILLERS = _set(
    "id no nr nbr num number code key name desc description avg average mean total sum of net weekly daily "
    "monthly is on has flag ind indicator in usd eur gbp cents"
)
_USUAL = _table(
    unit="unit sku upc ean gtin asin barcode item product article material stock artikel produkt produit "
    "producto articulo produto prodotto",
    region="region store market zone shop outlet location branch site city state country area geography "
    "territory district dma filiale markt magasin tienda loja negozio",
    date="date day datetime timestamp weekstart weekstarting weekstartdate weekbeginning weekcommencing "
    "weekend weekending weekenddate weekendingdate weekdate orderdate invoicedate saledate salesdate "
    "transactiondate periodstart periodend startdate enddate dt ds datum fecha data",
    week="week wk isoweek yearweek fiscalweek calendarweek woche kw semaine semana settimana",
    period="period time",
    month="month yearmonth monthyear monat mois mes",
    quarter="quarter qtr yearquarter quartal trimestre",
    year="year yr isoyear fiscalyear jahr annee ano anno",
    price="price unitprice priceperunit priceeach sellprice sellingprice saleprice salesprice "
    "actualprice pricepaid itemprice productprice asp preis prix precio preco prezzo",
    ticket="shelfprice retailprice",  # the price only where no other is given
    quantity="quantity units qty volume move movement unitssold unitsold qtysold quantitysold soldunits "
    "sold unitsales salesunits salesqty salesquantity salesvolume volumesales orderqty quantityordered "
    "demand menge absatz quantite cantidad unidades quantidade quantita",
    revenue="revenue turnover salesamount salesvalue salesrevenue valuesales dollarsales dollars "
    "salesdollars spend linerevenue lineamount umsatz ingresos receita",
    amount="amount",  # money, or a count
    sales="sales ventas ventes vendas",  # a count, or money
    promo="promo promotion promoted deal sale tpr offer aktion promocion",
    cost="cost unitcost costperunit costprice cogs kosten",
    margin="margin marginpct marginpercent grossmargin grossmarginpct profitmargin marge",
    group="brand category marke marque marca kategorie categorie categoria",
    control="feature feat featured display coupon advertised promointensity holiday holidays workingdays "
    "weather temperature temp competitorprice compprice logcompetitorprice logotherprice loginflation",
)
# What a word can stand for within a longer name.
_HEADS = {name: role for name, role in _USUAL.items() if role != "control"} | _table(
    unit="lineitem variant plu good goods vare vara tuote urun towar zbozi товар артикул 商品 商品名 产品",
    region="pointdevente puntodeventa werk plant sucursal filial winkel butik butikk sklep prodejna "
    "magaza regione regiao geo standort магазин регион 店舗 门店",
    date="created dato datoen tarih pvm dia tag jour giorno dag дата 日付 日期 날짜",
    week="kalenderwoche uge uke vecka viikko tyden tydzien hafta неделя 週 周",
    period="periode periodo perioden",
    month="mese maand manad maned miesiac mesic месяц",
    year="anio fy jaar ar rok vuosi yil год 年",
    price="unitretail pvc pvp prc prijs pris cena hinta fiyat aur цена 価格 単価 价格 单价 가격",
    quantity="qnty qte vol pcs piece stuck stueck anzahl aantal antal antall ilosc mnozstvi miktar adet "
    "pezzi qtd qtde unite maara количество 数量 销量 수량",
    revenue="ca chiffredaffaires rev takings receipts erlos omzet omsaetning omsattning fatturato "
    "faturamento facturacion importe importo montant betrag ricavi przychod выручка 売上 金額 销售额",
    amount="amt",
    sales="venta vente venda vendite",
    promo="promocao promozione angebot oferta",
    cost="costo coste cout custo",
    margin="gm gp margen margine margem",
    discount="discount disc markdown rabatt remise descuento desconto sconto korting",
)
_PLAIN_WORDS = _FILLERS | _set(
    "at per by the de del di du la each line order ordered purchased shipped invoiced billed transaction "
    "txn trans invoice calendar cal fiscal iso business trading posting end ending ended start starting "
    "begin beginning commencing selling sell retail shelf gross title label child weighted wtd equivalent "
    "eq unitario unitaire medio moyen promedio vendida vendido vendue venduta verkauf verkaufte nombre "
    "nom nome libelle ttc ht codigo codice nummer bezeichnung einzel netto brutto bestell incl excl inc "
    "ex vat value dollar"
)
_QUALIFIERS = _table(
    other="competitor comp competition rival other substitute forecast fcst predicted pred expected plan "
    "planned target budget optimal suggested ya yago ly py prior previous prev last next lag lagged lead "
    "old change chg diff delta growth index ratio rank share min max minimum maximum std stock inventory "
    "hand onhand available return returned refund refunded cancelled canceled tax shipping freight "
    "delivery fee wholesale supplier vendor buy buying einkauf compra achat incremental incr cumulative "
    "cum ytd rolling mat lost fuel oil gas elasticity type group band tier range level birth expiry due "
    "updated modified launch customer pack package case size weight waste since until without received",
    base="base baseline regular reg list normal original full everyday standard rrp msrp srp uvp listen "
    "compare non undiscounted lista",
    paid="promo promotional promoted discounted final paid actual effective offer deal special net",
    multiple="multiple multibuy multi mult bundle for",
)
_CURRENCIES = _set("usd eur gbp chf cad aud inr jpy dollar dollars euro euros")
_MONEY = _CURRENCIES | _set("value valor valeur wert")
_MEASURES = _set("units unit qty kg kgs lb lbs litres liters tons tonnes cases pcs pieces count")
_SHARES = _set("pct percent percentage perc rate")
_AMOUNTS = ("price", "cost", "revenue", "quantity", "amount", "sales")
TIMES = ("date", "week", "month", "quarter", "period", "year")


class Meaning(NamedTuple):
    role: str | None
    sureness: int = USUAL


def words(name: Any) -> list[str]:
    """The lower-case words of a name, without accents: "AvgPrice (€)" gives avg and price."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKD", str(name)))
    bare = (letter for letter in spaced if not unicodedata.combining(letter) or letter > "\u0dff")
    parted = "".join(letter if unicodedata.category(letter)[0] in "LMN" else " " for letter in bare)
    return unicodedata.normalize("NFC", parted).casefold().split()


def plain(name: Any) -> str:
    return "".join(words(name))


def role_of(name: Any) -> str | None:
    """The role that a column's name suggests."""
    return meaning_of(str(name)).role


@lru_cache(maxsize=4096)
def meaning_of(name: str) -> Meaning:
    """A usual name, else a compound of known words, else a known word among unknown ones."""
    name = name[:200]
    every, parts = set(words(name)), words(re.sub(r"(?<=.)[(\[].*?[)\]]", " ", name))
    money = says_money(name)
    role, sureness = _usual(parts), USUAL
    if role is None:
        role, sureness = _compound(parts, money)
    if role in ("unit", "region") and every & _set("total sum of avg average in per"):
        return Meaning(None)  # "Number of stores" and "In stock" are not labels
    if role in (*_AMOUNTS, "base", "paid") and ("%" in name or every & _SHARES):
        return Meaning(None)
    if role == "margin" and sureness and money:
        return Meaning(None)
    if role == "price" and {"total", "sum", "extended", "ext"}.intersection(parts):
        role = "revenue"
    if role in ("sales", "amount", "quantity") and money != bool(every & _MEASURES):
        role = "revenue" if money else "quantity"
    if role == "revenue" and every <= _PLAIN_WORDS | _MONEY and not says_money(name, _CURRENCIES):
        role = "amount"  # a bare "Value" or "Total" can count anything
    return Meaning(role, sureness)


def says_money(name: str, signs: frozenset[str] = _MONEY) -> bool:
    return bool(set(words(name)) & signs) or any(unicodedata.category(sign) == "Sc" for sign in name)


def _usual(parts: list[str]) -> str | None:
    core = "".join(word for word in parts if word not in _FILLERS)
    if core == "stock" and "code" not in parts:
        return None
    return _USUAL.get("".join(parts)) or _USUAL.get(core)


def _known(word: str) -> bool:
    return word in _HEADS or word in _PLAIN_WORDS or word in _QUALIFIERS


def _pieces(word: str) -> list[str]:
    """A word in the singular, or cut in two where it is a compound such as Verkaufspreis."""
    for form in (word, re.sub("ies$", "y", word), *(word.removesuffix(end) for end in ("s", "es", "e", "n"))):
        if _known(form) and (form == word or len(form) > 3 or form in ("sku", "upc", "qty", "day")):
            return [form]
    cuts = [(word[:at], word[at:]) for at in range(1, min(len(word), 30) - 1)]
    for first, second in cuts:
        for start in (first, first.removesuffix("s")):
            if _known(start) and _known(second) and min(len(start), len(second)) > 1:
                return [start, second]
    ends = ("price", "quantity", "revenue")
    return next((list(cut) for cut in cuts if len(cut[1]) > 4 and _HEADS.get(cut[1]) in ends), [word])


def _compound(parts: list[str], money: bool) -> Meaning:
    parts = ["".join(parts)] if "".join(parts) in _HEADS else parts  # "Point de vente"
    parts = parts[:-1] if parts[-2:] == ["desc", "1"] else parts
    parts = [piece for word in re.findall(r"\d+|[^\d ]+", " ".join(parts))[:12] for piece in _pieces(word)]
    heads, marks = [_HEADS.get(word) for word in parts], {_QUALIFIERS.get(word) for word in parts}
    sureness = COMPOUND if all(_known(word) or word in _MONEY | _SHARES for word in parts) else LOOSE
    amount = next((role for role in _AMOUNTS if role in heads), None)
    if "multiple" in marks and amount in ("price", "quantity", None) and sureness == COMPOUND:
        return Meaning("multiple", sureness)
    if "other" in marks:
        return Meaning(None)
    if "discount" in heads and amount != "price":
        return Meaning("discount", sureness)
    if "base" in marks:
        is_base = amount == "price" or (amount is None and set(parts) & _set("rrp msrp srp uvp"))
        return Meaning("base" if is_base else None, sureness)
    if "margin" in heads or ("profit" in parts and "gross" in parts and not money):
        return Meaning("margin", LOOSE if "margin" not in heads else sureness)
    if set(parts) & _set("date datum fecha data timestamp dt") and amount != "price":
        return Meaning("date", sureness)
    if amount == "price" and "cost" not in heads:
        return Meaning("paid" if "paid" in marks or "discount" in heads else "price", sureness)
    if amount:
        amount = "cost" if "cost" in heads else amount
        if amount == "amount" and "sales" in heads:
            amount = "revenue"
        each = "per" in parts and "unit" in heads and amount in ("revenue", "amount", "sales")
        return Meaning(None if "promo" in heads else "price" if each else amount, sureness)
    if "promo" in heads:
        return Meaning("promo" if sureness == COMPOUND and not money else None, sureness)
    if time := next((role for role in TIMES if role in heads), None):
        return Meaning(time, sureness)
    labels = {"unit", "region", "group"}.intersection(heads)
    if "unit" in parts and not set(parts) & _set("id code name"):
        return Meaning(None)  # "Unit of sale"
    if labels and sureness == COMPOUND and not money and not {"unit", "region"} <= labels:
        return Meaning(min(labels), sureness)
    if not labels and sureness == COMPOUND and (money or "total" in parts):
        return Meaning("revenue", LOOSE)  # "$", "Value", "Line total"
    return Meaning(None)


def says_logarithm(name: Any) -> bool:
    named = r"(log|ln)(10)?(p|q|.*(price|move|quantity|qty|units|volume|sales|revenue))"
    return bool(re.fullmatch(named, plain(name)) or set(words(name)) & _set("log ln log10 logged"))


def find_header(rows: Sequence[Sequence[Any]], named: Sequence[str]) -> tuple[int, int]:
    """The position of the header among the first rows, and how many roles it names.

    Where no row names two roles, the header is the first of the fullest rows.
    """
    wanted = {plain(name) for name in named}

    def role(cell: str) -> str | None:
        meaning = meaning_of(cell)
        return plain(cell) if plain(cell) in wanted else meaning.role if meaning.sureness < LOOSE else None

    top = [[str(cell)[:200] for cell in row[:MAX_COLUMNS] if str(cell).strip()] for row in rows[:HEADER_ROWS]]
    scores = [
        len({role(cell) for cell in row[:_HEADINGS] if wanted or not cell[0].isdigit()} - {None})
        for row in top
    ]
    if max(scores, default=0) >= 2:
        return scores.index(max(scores)), max(scores)
    widths = [len(row) for row in top] or [0]
    return widths.index(max(widths)), 0
