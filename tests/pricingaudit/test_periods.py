"""Words in dates, the length of a period, and periods that are not whole."""

import numpy as np
import pandas as pd
import pytest
from babel.dates import format_date
from reading import answered, as_days, assert_shop, doubted, trusted

import pricinglib as pl
from pricingaudit.sales.read import read_sales
from pricinglib.panel import as_panel
from pricinglib.periods import frequency_of


@pytest.mark.parametrize("style", ["full", "d MMM y"])
@pytest.mark.parametrize(
    "locale",
    [
        "cs",
        "hr",
        "fi",
        "hu",
        "el",
        "he",
        "ar_SY",
        "ja",
        "ko",
        "vi",
        "hi",
        "de_AT",
        "uk",
        "ca",
        "es",
        "lt",
        "th",
    ],
)
def test_months_in_any_language(shop, locale, style):
    spelled = {date: format_date(date, style, locale=locale) for date in shop["date"].unique()}
    assert list(trusted(shop.assign(date=shop["date"].map(spelled))).frame["week"]) == list(shop["date"])


@pytest.mark.parametrize(
    "months",
    [
        "янв фев мар апр май июн июл авг сен окт ноя дек",
        "jan fév mar avr mai juin juil aoû sep oct nov déc",
        "Jänner Feber März April Mai Juni Juli August September Oktober November Dezember",
        "leden únor březen duben květen červen červenec srpen září říjen listopad prosinec",
    ],
)
def test_months_as_people_shorten_them(shop, months):
    dates = np.tile(pd.date_range("2015-01-01", periods=80, freq="MS"), 4)
    typed = [f"{months.split()[date.month - 1]} {date.year}" for date in pd.DatetimeIndex(dates)]
    assert list(trusted(shop.assign(date=typed)).frame["week"]) == list(dates)


def test_an_unknown_word_is_never_dropped(shop):
    made_up = shop["date"].map(lambda date: f"{date.day} Zq{'abcdefghijkl'[date.month - 1]}x {date.year}")
    with pytest.raises(pl.InputError, match="'3 Zqax 2022' in row 1"):
        read_sales(shop.assign(date=made_up))
    with pytest.raises(pl.InputError, match="have no year"):
        read_sales(shop.assign(date=shop["date"].dt.strftime("%d-%b")))
    numbered = shop.assign(date=[f"Runde {number}" for number in np.tile(np.arange(1, 81), 4)])
    doubted(numbered, "period_length", "'runde' was not understood")
    assert trusted(numbered, frequency="month").frequency.noun == "month"


@pytest.mark.parametrize(
    "pattern",
    ["%y%m%d", "%d%m%Y", "%m%d%Y", "1%y%V", "%G.%V", "W%V'%y", "%y-W%V", "FY%y Wk %V", "%G年第%V周"]
    + ["1 w/e %m/%d/%y", "Week Ending %m-%d-%y", "Wk %V (%d/%m/%Y)", "%a %b %d 00:00:00 CET %Y", "%d%b%Y"],
)
def test_packed_dates_and_week_labels(shop, save, pattern):
    typed = shop.assign(date=shop["date"].dt.strftime(pattern))
    assert list(trusted(save(typed)).frame["week"]) == list(shop["date"])
    assert_shop(trusted(pd.read_csv(save(typed))), shop)


def test_a_span_with_one_year(shop):
    first, last = shop["date"].dt, (shop["date"] + pd.Timedelta(days=6)).dt
    start = first.strftime("%b %d").where(first.year == last.year, first.strftime("%b %d, %Y"))
    assert_shop(trusted(shop.assign(date=start + last.strftime(" - %b %d, %Y"))), shop)


@pytest.mark.parametrize(
    "pattern, a_year, noun",
    [
        ("{year}-P{number:02}", 13, "4-week period"),
        ("{year}{number:02}", 13, "4-week period"),
        ("P{number} FY{short:02}", 12, "month"),
        ("{year}M{number:02}", 12, "month"),
        ("{year}-T{number}", 4, "quarter"),
        ("{number}Q{short:02}", 4, "quarter"),
        ("{year}/{number}", 26, "2-week period"),
        ("{year}-{number:02}", 52, "week"),
    ],
)
def test_a_period_is_as_long_as_its_numbers_say(shop, pattern, a_year, noun):
    year, number = np.divmod(np.tile(np.arange(80), 4), a_year)
    labels = [
        pattern.format(year=2003 + y, short=3 + y, number=n + 1) for y, n in zip(year, number, strict=True)
    ]
    apart = shop.drop(columns="date").assign(year=2003 + year, period=number + 1)
    for frame in (shop.assign(date=labels), apart):
        sales = trusted(frame)
        assert_shop(sales, shop)
        assert sales.frequency.noun == noun
        panel = as_panel(sales.frame)
        assert set(np.diff(np.unique(panel.period))) == {1} and frequency_of(sales.frame["week"]).noun == noun


def test_thirteen_dated_periods_with_a_long_one(shop):
    dates = pd.Timestamp("2015-01-05") + pd.to_timedelta(28 * np.arange(80) + 7 * (np.arange(80) > 25), "D")
    sales = trusted(shop.assign(date=np.tile(dates, 4)))
    assert_shop(sales, shop)
    assert sales.frequency.a_year == 13


@pytest.mark.parametrize("name", ["year", "time", "Jahr"])
def test_years_are_years(shop, name):
    frame = shop.drop(columns="date").assign(**{name: np.tile(np.arange(1941, 2021), 4)})
    assert_shop(trusted(frame), shop)
    assert trusted(frame).frequency.noun == trusted(frame, week=name).frequency.noun == "year"


@pytest.mark.parametrize("name", ["weekend", "Days", "day"])
def test_a_count_of_days_is_not_the_time(shop, name):
    months = np.tile(pd.period_range("2015-01", periods=80, freq="M").astype(str), 4)
    sales = trusted(shop.drop(columns="date").assign(month=months, **{name: 8 + shop.index % 12}))
    assert (sales.roles["time"], sales.frequency.noun) == ("month", "month")


def test_a_year_under_an_unknown_name(shop, save):
    iso = shop["date"].dt.isocalendar()
    frame = shop.drop(columns="date").assign(semana=iso["week"])
    assert_shop(trusted(frame.assign(anio=iso["year"])), shop)
    assert_shop(answered(save(frame.assign(ejercicio=iso["year"])), "Is 'ejercicio' the year"), shop)


def test_a_date_in_three_columns(shop):
    days = as_days(shop)
    date = days.pop("date").dt
    assert_shop(trusted(days.assign(year=date.year, month=date.month, day=date.day)), shop)


def test_a_length_that_contradicts_its_name(shop):
    doubted(shop.assign(date=shop["date"].dt.strftime("4 w/e %m/%d/%y")), "period_length", "4 weeks long")
    doubted(shop.rename(columns={"date": "month"}), "period_length", "said to be months")
    early = shop["date"] < "2022-12-01"
    months = shop[early].groupby(["store", pd.Grouper(key="date", freq="MS")], as_index=False)
    mixed = pd.concat([months.agg({"price": "mean", "units": "sum"}), shop[~early]])
    doubted(mixed, "mixed_periods", "a month apart")


def test_a_part_week_at_a_stores_own_start_or_end(shop):
    days = as_days(shop)
    late = (days["store"] == "Birch") & (days["date"] < "2022-01-16")
    early = (days["store"] == "Cedar") & (days["date"] > "2023-07-04")
    shut = (days["store"] == "Alder") & days["date"].between("2022-06-07", "2022-06-24")
    sales = trusted(days[~late & ~early & ~shut])
    whole = shop.drop(index=[22, 23, 24, 80, 81, 238, 239])
    np.testing.assert_allclose(sales.frame["quantity"], whole["units"])
    assert sales.ledger.dropped == {"in a part-week at either end": 1 + 2 + 1 + 2}


def test_a_part_week_among_weekly_rows(shop):
    sales = trusted(shop.assign(units=shop["units"].mask(shop.index.isin([80, 319]), shop["units"] // 7)))
    assert sales.ledger.dropped == {"a part-period at either end": 2}
    assert list(sales.frame["quantity"]) == list(shop["units"].drop(index=[80, 319]))


@pytest.mark.parametrize("start, years", [(202001, 100), (2001, 100), (12001, 100)])
@pytest.mark.parametrize("kind", [int, float, str])
def test_coded_weeks_in_a_panel_follow_the_calendar(start, years, kind):
    frame = pl.simulate(1, 1, n_weeks=80)
    count = pd.factorize(frame["week"], sort=True)[0] + 30
    coded = as_panel(frame.assign(week=pd.Series(start + count // 52 * years + count % 52).astype(kind)))
    assert list(np.unique(coded.period - coded.period[0])) == list(range(80))
    assert coded.week_of_year[0] == 31


def test_weeks_as_text_in_a_panel():
    frame = pl.simulate(1, 1, n_weeks=80)
    number = pd.Series(pd.factorize(frame["week"], sort=True)[0] + 1)
    for text, plain in ((number.astype(str), number), (frame["week"].dt.strftime("%G-W%V"), frame["week"])):
        ours, theirs = (as_panel(frame.assign(week=week)) for week in (text, plain))
        np.testing.assert_array_equal(ours.period - ours.period[0], theirs.period - theirs.period[0])
        np.testing.assert_array_equal(ours.week_of_year, theirs.week_of_year)


def test_another_packages_frame_is_named_with_the_remedy():
    other = type("DataFrame", (), {"__module__": "polars.dataframe.frame", "to_pandas": None})()
    for function in (pl.estimate, pl.audit):
        with pytest.raises(pl.InputError, match=r"not polars.DataFrame. Convert it with .to_pandas\(\)"):
            function(other)


@pytest.mark.parametrize("label", ["FY2022 P{0[0]:02} W{0[1]}", "{1[0]}-H{1[1]}"])
def test_weeks_within_periods_and_half_years_are_refused(shop, label):
    labels = [label.format((n // 4 + 1, n % 4 + 1), (1980 + n // 2, n % 2 + 1)) for n in range(80)]
    with pytest.raises(pl.InputError, match="Supply each period's first date"):
        read_sales(shop.assign(date=labels * 4))
