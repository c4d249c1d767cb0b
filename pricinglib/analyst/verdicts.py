"""From a product's numbers to a verdict, one sentence why, and the notes that qualify it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pricinglib.analyst.product import Product
from pricinglib.readers.sales.ledger import counted

DECISIVE, INCONCLUSIVE, NOT_IDENTIFIED = "decisive", "inconclusive", "not identified"
BORDERLINE = 0.15  # how far another draw of placebos can move a width
FEW_MOVES = 4


def judge(product: Product, evidence: Mapping[str, Any], target: float) -> dict[str, Any]:
    if "refusal" in evidence:
        return {"verdict": NOT_IDENTIFIED, "reason": evidence["refusal"], "note": ""}
    width = evidence["upper"] - evidence["lower"]
    sieve = {row["interval"]: row for row in evidence["intervals"] if row["method"] == "sieve"}
    conventional = sieve["iid"]["upper"] - sieve["iid"]["lower"] if sieve else np.nan
    return {
        "verdict": DECISIVE if width <= target else INCONCLUSIVE,
        "reason": _reason(product, evidence, width, target),
        "note": " ".join(_notes(evidence, width, conventional, target) + _disagreement(evidence, sieve)),
        "width": width,
        "conventional_width": conventional,
        **break_even(product, evidence["lower"], evidence["upper"]),
    }


def _reason(product: Product, evidence: Mapping[str, Any], width: float, target: float) -> str:
    moves, paths = round(evidence["price_moves"]), round(evidence["independent_paths"])
    regions = product.rows["region"].nunique()
    history = f"{counted(moves, 'price move')} of 1% or more"
    history += f" on each of about {paths} independent price paths" if paths > 1 else " on one price path"
    history += ", in effect" if paths == 1 < evidence["price_paths"] else ""
    opening = f"The interval is {width:.2f} wide"
    if width <= target:
        return f"{opening}, within the {target:g} asked for, and rests on {history}."
    if moves < FEW_MOVES:
        cause = f"the price has barely moved, with {counted(moves, 'move')} of 1% or more"
    elif regions == 1:
        cause = f"one series with {counted(moves, 'price move')} has no other region to be compared with"
    elif paths == 1:
        cause = (
            f"its {regions} regions move their prices almost as one, so they count as about one experiment"
        )
    else:
        cause = f"demand is too noisy for {history}"
    return f"{opening}, more than the {target:g} asked for: {cause}."


def _notes(evidence: Mapping[str, Any], width: float, conventional: float, target: float) -> list[str]:
    notes = {
        "Borderline: the width is close to the threshold.": abs(width / target - 1) <= BORDERLINE,
        f"A conventional interval, {conventional:.2f} wide, would have looked decisive.": (
            conventional <= target < width
        ),
        "This is a promotional elasticity: the regular price barely moves, so do not apply it to one.": (
            evidence["promotional"]
        ),
        "Sales rise with the price, a sign that prices followed demand: do not act on it.": (
            evidence["lower"] > 0
        ),
    }
    return [note for note, applies in notes.items() if applies]


def _disagreement(evidence: Mapping[str, Any], sieve: Mapping[str, Any]) -> list[str]:
    """Placebos test the noise round an estimate, not whether the model suits the real price."""
    other = sieve.get("block_250")
    if not other or (other["lower"] <= evidence["upper"] and evidence["lower"] <= other["upper"]):
        return []
    return [
        f"The paper's sieve gives {other['elasticity']:.2f}, with an interval that misses this one, "
        "so the answer depends on the model."
    ]


def break_even(product: Product, lower: float, upper: float) -> dict[str, Any]:
    """A small price change leaves profit as it is at an elasticity of -1 / margin (Lerner's rule).

    The margin is that of the last year of sales, since the decision is about today's price.
    """
    if "cost" not in product.rows or lower > 0:
        return {}
    rows = product.rows[product.rows["period"] > product.rows["period"].max() - product.frequency.a_year]
    rows = rows[rows["cost"] > 0]
    if rows.empty:
        return {}
    margin = 1 - (rows["cost"] @ rows["quantity"]) / (rows["price"] @ rows["quantity"])
    if margin <= 0:
        return {"margin": margin, "profit_from": "sold below cost"}
    side = "a price cut" if upper < -1 / margin else "a price rise" if lower > -1 / margin else "unclear"
    return {"margin": margin, "break_even": -1 / margin, "profit_from": side}
