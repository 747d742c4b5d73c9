"""Each parameter's group and unit, in the order in which people read them."""

from django.db.models import TextChoices
from django.utils.translation import pgettext_lazy

from ccvportal.rulebook.units import Unit


class Group(TextChoices):
    MARGIN = "margin", pgettext_lazy("parameters", "Contributions and calls")
    MODEL = "model", pgettext_lazy("parameters", "Margin model")
    ADD_ONS = "add_ons", pgettext_lazy("parameters", "Concentration and wrong-way risk")
    CLEARING_FUND = "clearing_fund", pgettext_lazy("parameters", "Clearing fund and defaults")
    PRICES = "prices", pgettext_lazy("parameters", "Prices and marks")
    TRADES = "trades", pgettext_lazy("parameters", "Trades and their terms")
    FAILS = "fails", pgettext_lazy("parameters", "Late settlement")
    DEPOSITORY = "depository", pgettext_lazy("parameters", "Depository and pay-outs")
    TIMETABLE = "timetable", pgettext_lazy("parameters", "Hours of the day")
    FEES = "fees", pgettext_lazy("parameters", "Fees")
    DISCIPLINE = "discipline", pgettext_lazy("parameters", "Discipline and signatures")


LAYOUT = {
    Group.MARGIN: {
        "minimum_contribution": Unit.PESOS,
        "call_minutes": Unit.MINUTES,
        "contributions_securities_cap": Unit.PERCENT,
    },
    Group.MODEL: {
        "margin_model": Unit.OPTION,
        "margin_confidence": Unit.PERCENT,
        "margin_horizon_days": Unit.BUSINESS_DAYS,
        "margin_window": Unit.RETURNS,
        "margin_minimum_closes": Unit.CLOSES,
        "margin_flat_rate": Unit.PERCENT,
        "margin_volatility_floor": Unit.PERCENT,
        "margin_decay": Unit.FACTOR,
        "margin_seed_returns": Unit.RETURNS,
        "margin_warm_up": Unit.RETURNS,
        "margin_unscaled_weight": Unit.MULTIPLE,
        "margin_volatility_multiple": Unit.MULTIPLE,
        "margin_fast_decay": Unit.FACTOR,
        "margin_market_activity": Unit.PERCENT,
    },
    Group.ADD_ONS: {
        "concentration_participation": Unit.PERCENT,
        "concentration_volume_days": Unit.DAYS,
        "concentration_least_traded": Unit.PESOS,
        "wrong_way_rate": Unit.PERCENT,
        "wrong_way_haircut": Unit.PERCENT,
    },
    Group.CLEARING_FUND: {
        "clearing_fund_sizing": Unit.OPTION,
        "clearing_fund_minimum": Unit.PESOS,
        "clearing_fund_share": Unit.PERCENT,
        "clearing_fund_buffer": Unit.PERCENT,
        "clearing_fund_securities_cap": Unit.PERCENT,
        "clearing_fund_hours": Unit.HOURS,
        "clearing_fund_grace_hours": Unit.HOURS,
        "funds_same_day_share": Unit.PERCENT,
        "waterfall_order": Unit.ORDER,
        "default_direction": Unit.OPTION,
    },
    Group.PRICES: {
        "price_jump_threshold": Unit.PERCENT,
        "mark_minimum_shares": Unit.SHARES,
        "mark_band": Unit.PERCENT,
        "trading_hours": Unit.OPTION,
    },
    Group.TRADES: {
        "settlement_days": Unit.BUSINESS_DAYS,
        "longest_term": Unit.BUSINESS_DAYS,
        "debt_security_types": Unit.CODES,
        "bmv_folios": Unit.OPTION,
        "biva_folios": Unit.OPTION,
        "feed_silence_minutes": Unit.MINUTES,
        "upload_rows": Unit.OPTION,
    },
    Group.FAILS: {
        "extraordinary_days_domestic": Unit.BUSINESS_DAYS,
        "extraordinary_days_foreign": Unit.BUSINESS_DAYS,
        "extraordinary_days_cash": Unit.BUSINESS_DAYS,
        "penalty_factor_late": Unit.MULTIPLE,
        "penalty_factor_affected": Unit.MULTIPLE,
        "loan_premium_cap": Unit.YEARLY_RATE,
        "lee_n": Unit.DAYS,
        "lee_r": Unit.PERCENT,
    },
    Group.DEPOSITORY: {
        "depository_link": Unit.OPTION,
        "instruction_answer_minutes": Unit.MINUTES,
        "expectation_days": Unit.BUSINESS_DAYS,
        "pay_out_approval_above": Unit.PESOS,
    },
    Group.TIMETABLE: {
        "opening_time": Unit.TIME_OF_DAY,
        "market_open_time": Unit.TIME_OF_DAY,
        "cycle_times": Unit.TIME_OF_DAY,
        "cash_settlement_collection_time": Unit.TIME_OF_DAY,
        "determination_times": Unit.TIME_OF_DAY,
        "overnight_deadline_time": Unit.TIME_OF_DAY,
        "cover_deadline_time": Unit.TIME_OF_DAY,
        "rejection_time": Unit.TIME_OF_DAY,
        "penalty_deadline_time": Unit.TIME_OF_DAY,
        "market_close_time": Unit.TIME_OF_DAY,
        "agents_late_time": Unit.TIME_OF_DAY,
        "borrowing_time": Unit.TIME_OF_DAY,
        "ccv_late_time": Unit.TIME_OF_DAY,
        "closing_time": Unit.TIME_OF_DAY,
        "outage_minutes": Unit.MINUTES,
    },
    Group.FEES: {
        "fee_clearing_bands": Unit.BANDS,
        "fee_late_obligation": Unit.PESOS,
        "fee_sponsorship": Unit.PESOS,
        "fee_own_account": Unit.PESOS,
        "fee_system_rent_usd": Unit.DOLLARS,
        "fee_certificate": Unit.PESOS,
        "fee_recent_report": Unit.PESOS,
        "fee_old_report": Unit.PESOS,
        "fee_reprocessing_day": Unit.PESOS,
        "fee_payment_days": Unit.BUSINESS_DAYS,
        "late_surcharge_rate": Unit.PERCENT,
        "vat_rate": Unit.PERCENT,
        "tariff_approval": Unit.OPTION,
        "fees_on_leaving": Unit.OPTION,
    },
    Group.DISCIPLINE: {
        "fine_unit": Unit.OPTION,
        "minimum_wage": Unit.PESOS,
        "uma": Unit.PESOS,
        "panel_size": Unit.PEOPLE,
        "signatory_accreditation": Unit.OPTION,
    },
}
GROUPS = {name: group for group, units in LAYOUT.items() for name in units}
UNITS = {name: unit for units in LAYOUT.values() for name, unit in units.items()}
