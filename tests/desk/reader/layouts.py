"""One generated chain in the layouts that vendors use. Each function gives text and the flags it needs."""

import datetime as dt

import pandas as pd

from lvbook.market import generated

CHAIN = generated.chain((31, 94, 185), 11)
OPTIONS = CHAIN.assign(expiry=pd.to_datetime(CHAIN["expiration"]), side=CHAIN["option_type"].str[0].str.upper())
PAIRS = (
    OPTIONS[OPTIONS["side"] == "C"].merge(OPTIONS[OPTIONS["side"] == "P"], on=["expiry", "strike"]).to_dict("records")
)
ROWS = OPTIONS.to_dict("records")
TODAY = dt.date(2026, 3, 17)


def occ(row, side=None, root="XYZ"):
    return f"{root}{row['expiry']:%y%m%d}{side or row['side']}{round(row['strike'] * 1000):08d}"


def text(*lines):
    return "\n".join(lines) + "\n"


def cboe(titles, day_format):
    def half(row, side, end):
        return f"{occ(row, side)},1.5,0,{row['bid' + end]},{row['ask' + end]},7,0.2"

    names = "Expiration Date,Calls,Last Sale,Net,Bid,Ask,Volume,IV,Strike,Puts,Last Sale,Net,Bid,Ask,Volume,IV"
    body = (
        f"{row['expiry']:{day_format}},{half(row, 'C', '_x')},{row['strike']},{half(row, 'P', '_y')}" for row in PAIRS
    )
    return text(*titles, names, *body), {}


def cboe_current():
    return cboe(
        ["", "XYZ INDEX,Last: 4000.0,Change: -4", '"Date: March 17, 2026 at 4:15 PM EST",Bid: 3990'], "%a %b %d %Y"
    )


def cboe_german():
    return cboe(["XYZ INDEX,Last: 4000.0,Change: -4", "Date: 17. März 2026 um 22:52 GMT+1,Bid: 3990"], "%a %b %d %Y")


def cboe_2019():
    return cboe(["^XYZ (Some Index),4000.0,-4.1", "Mar 17 2026 @ 16:47 ET,Bid,3990,Ask,4010"], "%m/%d/%Y")


def cboe_old():
    def half(row, first, end):
        code = f"XYZ{row['expiry']:%y%d}{chr(ord(first) + row['expiry'].month - 1)}{row['strike']:.0f}"
        return f"{row['expiry']:%y %b} {row['strike']:.2f} ({code}-E),0.0,{row['bid' + end]},{row['ask' + end]},"

    body = (half(row, "A", "_x") + half(row, "M", "_y") for row in PAIRS)
    titles = ["XYZ (SOME INDEX),4000.00,+7.24,", "Mar 17 2026 @ 16:03 ET,"]
    return text(*titles, "Calls,Last Sale,Bid,Ask,Puts,Last Sale,Bid,Ask,", *body), {}


def yfinance():
    body = (
        f"{n},{occ(r)},2026-03-02 16:45:44+00:00,{r['strike']},9.9,{r['bid']},{r['ask']},1e-05"
        for n, r in enumerate(ROWS)
    )
    return text(",contractSymbol,lastTradeDate,strike,lastPrice,bid,ask,impliedVolatility", *body), {"date": TODAY}


def optionmetrics():
    body = (f"20260317,{r['expiry']:%Y%m%d},{r['side']},{r['strike'] * 1000:.0f},{r['bid']},{r['ask']}" for r in ROWS)
    return text("date,exdate,cp_flag,strike_price,best_bid,best_offer", *body), {}


def optionsdx():
    body = (
        f"{day}, {spot}, {r['expiry']:%Y-%m-%d}, {r['bid_x'] + more}, {r['ask_x'] + more}, "
        f"{r['strike']}, {r['bid_y']}, {r['ask_y']}"
        for day, spot, more in [("2026-03-16", 4040, 40), (TODAY, 4000, 0)]
        for r in PAIRS
    )
    names = "[QUOTE_DATE], [UNDERLYING_LAST], [EXPIRE_DATE], [C_BID], [C_ASK], [STRIKE], [P_BID], [P_ASK]"
    return text(names, *body), {"date": "2026-03-17"}


def grouped_digits():
    def cell(value):
        return f'"{value:,.2f}"' if value else "-"

    body = (f"{r['expiry']:%d-%b-%Y},{r['side']}E,{cell(r['strike'])},{cell(r['bid'])},{cell(r['ask'])}" for r in ROWS)
    return text("Spot: 4000", "As of 17/03/2026", "EXPIRY,TYPE,STRIKE PRICE,BID,ASK", *body, "Source: made up"), {}


def mids_in_days():
    def mid(row, end):
        return f"{(row['bid' + end] + row['ask' + end]) / 2:.4f}".replace(".", ",")

    body = (f"{(r['expiry'].date() - TODAY).days};{r['strike']:.0f};{mid(r, '_x')};{mid(r, '_y')}" for r in PAIRS)
    return text("Expiry;Strike;Call;Put", *body), {"maturity_unit": "days"}


def puts_first():
    body = (
        f"{r['bid_y']}\t{r['ask_y']}\t{r['strike']}\t{r['bid_x']}\t{r['ask_x']}\t{r['expiry']:%d.%m.%y}" for r in PAIRS
    )
    return text("Bid\tAsk\tStrike\tBid\tAsk\tExpiry", *body), {"date": TODAY}


def unknown_names():
    body = (f"{r['strike']}   {r['expiry']:%Y/%m/%d} {r['side']} {r['bid']} {r['ask']}" for r in ROWS)
    columns = {"strike": "Level", "maturity": "Ends", "kind": 3, "bid": "lo", "ask": "HI"}
    return text("Level  Ends  What Lo Hi", *body), {"date": TODAY, "columns": columns}


LAYOUTS = [
    cboe_current, cboe_german, cboe_2019, cboe_old, yfinance, optionmetrics, optionsdx, grouped_digits,
    mids_in_days, puts_first, unknown_names,
]  # fmt: skip
