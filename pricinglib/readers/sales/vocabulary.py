"""The names that people give to each role, and the search for the row that holds them."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

HEADER_ROWS = 100

# Words that qualify a name without changing its role: "Store ID", "Avg. price (USD)", "Total units".
_FILLERS = (
    "id no nr nbr num number code key name desc description avg average mean total sum of net weekly daily "
    "monthly is on has flag ind indicator in usd eur gbp cents"
)
_NAMES = {
    "unit": "unit sku upc ean gtin asin barcode item product article material stock artikel produkt produit "
    "producto articulo produto prodotto",
    "region": "region store market zone shop outlet location branch site city state country area geography "
    "territory district dma filiale markt magasin tienda loja negozio",
    "date": "date day datetime timestamp weekstart weekstarting weekstartdate weekbeginning weekcommencing "
    "weekend weekending weekenddate weekendingdate weekdate orderdate invoicedate saledate salesdate "
    "transactiondate periodstart periodend startdate enddate dt ds datum fecha data",
    "week": "week wk isoweek yearweek fiscalweek calendarweek period time woche kw semaine semana settimana",
    "month": "month yearmonth monthyear monat mois mes",
    "quarter": "quarter qtr yearquarter quartal trimestre",
    "year": "year yr isoyear fiscalyear jahr annee ano anno",
    "price": "price unitprice priceperunit priceeach sellprice sellingprice saleprice salesprice "
    "actualprice pricepaid itemprice productprice asp preis prix precio preco prezzo",
    "ticket": "shelfprice retailprice",  # the price only where no other is given
    "quantity": "quantity units qty volume move movement unitssold unitsold qtysold quantitysold soldunits "
    "sold unitsales salesunits salesqty salesquantity salesvolume volumesales orderqty quantityordered "
    "demand menge absatz quantite cantidad unidades quantidade quantita",
    "revenue": "revenue turnover amount salesamount salesvalue salesrevenue valuesales dollarsales dollars "
    "salesdollars spend linerevenue lineamount umsatz ingresos receita",
    "sales": "sales ventas ventes vendas",
    "promo": "promo promotion promoted deal sale tpr offer aktion promocion",
    "cost": "cost unitcost costperunit costprice cogs kosten",
    "margin": "margin marginpct marginpercent grossmargin grossmarginpct profitmargin marge",
    "group": "brand category marke marque marca kategorie categorie categoria",
    "control": "feature feat featured display coupon advertised promointensity holiday holidays workingdays "
    "weather temperature temp competitorprice compprice logcompetitorprice logotherprice loginflation",
}
_ROLE_OF = {name: role for role, names in _NAMES.items() for name in names.split()}


def words(name: Any) -> list[str]:
    """The lower-case words of a name, without accents: "AvgPrice (€)" gives avg and price."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKD", str(name)))
    bare = "".join(letter for letter in spaced if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", bare.casefold())


def plain(name: Any) -> str:
    return "".join(words(name))


def role_of(name: Any) -> str | None:
    """The role that a column's name suggests."""
    parts = words(re.sub(r"(?<=.)[(\[].*?[)\]]", " ", str(name)[:200]))
    core = "".join(word for word in parts if word not in _FILLERS.split())
    role = _ROLE_OF.get("".join(parts)) or _ROLE_OF.get(core)
    if role in ("unit", "region") and {"total", "sum", "of", "avg", "average", "in"}.intersection(parts):
        return None  # "Number of stores" and "In stock" are not labels
    if role == "price" and {"total", "sum"}.intersection(parts):
        return "revenue"
    if core == "stock" and "code" not in parts:
        return None
    return role


def says_logarithm(name: Any) -> bool:
    return bool(
        re.fullmatch(r"(log|ln)(10)?(p|q|.*(price|move|quantity|qty|units|volume|sales))", plain(name))
    )


def find_header(rows: Sequence[Sequence[Any]], named: Sequence[str]) -> tuple[int, int]:
    """The position of the header among the first rows, and how many roles it names.

    Where no row names two roles, the header is the first of the fullest rows.
    """
    wanted = {plain(name) for name in named}
    top = [[cell for cell in row if str(cell).strip()] for row in rows[:HEADER_ROWS]]
    scores = [
        len({plain(cell) if plain(cell) in wanted else role_of(cell) for cell in row} - {None}) for row in top
    ]
    if max(scores, default=0) >= 2:
        return scores.index(max(scores)), max(scores)
    widths = [len(row) for row in top] or [0]
    return widths.index(max(widths)), 0
