"""Each kind of file: its columns, and the other headings that each goes by."""

from collections.abc import Container
from dataclasses import dataclass, replace
from functools import cached_property

from django.utils.translation import gettext_noop

from ccvportal.files import values
from ccvportal.files.values import (
    ACCOUNT_NUMBER,
    AMOUNT,
    CODE,
    DATE,
    MONEY,
    NAME,
    PRICE,
    TEXT,
    WHOLE,
    Type,
    choice,
)
from ccvportal.files.words import fold


@dataclass(frozen=True)
class Column:
    name: str
    type: Type
    # Other headings, folded and with spaces between them. Of two in one file, the earlier here wins.
    aliases: str = ""
    example: str = ""
    optional: bool = False
    # The least value allowed, where there is one.
    minimum: int | None = None
    # A whole number that differs in every row, so that parsing each distinct cell once gains nothing.
    serial: bool = False
    # Few files have it, so it is in a sheet, and printed, only when the file does.
    rare: bool = False
    # It is read and stored, but is no part of the clean form that is printed.
    unprinted: bool = False
    # Parts of words that make an unknown heading look like this column's, where leaving it out means “all”.
    stems: str = ""

    @cached_property
    def headings(self) -> list[str]:
        return [fold(self.name), *self.aliases.split()]


@dataclass(frozen=True)
class Kind:
    name: str
    label: str
    columns: tuple[Column, ...]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @cached_property
    def claims(self) -> dict[str, list[tuple[int, int, str]]]:
        """By heading, each column that goes by it: its rank among that column's, the order and the name."""
        found: dict[str, list[tuple[int, int, str]]] = {}
        for order, column in enumerate(self.columns):
            for rank, heading in enumerate(column.headings):
                found.setdefault(heading, []).append((rank, order, column.name))
        return found

    @cached_property
    def empty_means_all(self) -> bool:
        """Whether a folio alone is a whole instruction, so that nothing else may pass for an empty cell."""
        return any(column.stems for column in self.columns)

    def printed(self, present: Container[str]) -> "Kind":
        return replace(self, columns=tuple(one for one in self.having(present).columns if not one.unprinted))

    def having(self, present: Container[str]) -> "Kind":
        """This kind of file without the rare columns that are not present."""
        return replace(
            self, columns=tuple(one for one in self.columns if not one.rare or one.name in present)
        )


SECURITY = "clavedelvalor clavevalor instrumento ticker symbol simbolo emisora titulo key clave valor isin"
AGENT = "agente claveagente clavedelagente agentcode"
LIMIT = "limite limiteoperativo limitedeoperacion"
GROUP = "grupo clavedelgrupo"
QUANTITY = "cantidad titulos numerodetitulos acciones shares qty volumen volume"
DAY = "fecha day dia datetime fechayhora timestamp"

AGENT_KINDS = {
    "clearing": "liquidador agenteliquidador",
    "non_clearing": "noliquidador agentenoliquidador",
    "emergent": "emergente liquidadoremergente agenteliquidadoremergente",
}
MARKETS = {"domestic": "nacional local", "foreign": "extranjero sic global internacional"}
LISTINGS = {"BMV": "XMEX bolsamexicanadevalores", "BIVA": "bolsainstitucionaldevalores"}
# With Banco de México's codes for the daily series, the preferred one first.
RATES = {
    "TIIE28": "SF43783 SF60648 tiie28dias tiiea28dias tiie28d tiie",
    "FIX": "SF43718 tipodecambiofix tcfix",
}
ACCOUNTS = {
    "settlement": "liquidacion",
    "contributions": "aportaciones fondodeaportaciones",
    "clearing_fund": "fondodecompensacion",
    "pool": "concentradora cuentadeadministracion",
    "reserve": "reserva fondodereserva",
    "capital": "",
}
SIMULATED = {
    "buy": "compra comprar",
    "sell": "venta vender",
    "deposit": "deposito depositar",
    "withdraw": "retiro retirar withdrawal",
    "shock": "choque moverprecio moveprice",
}
CANCEL, CORRECT = "cancel", "correct"
AMENDMENTS = {CANCEL: "cancelacion cancelar", CORRECT: "correccion corregir"}
TRADE_TYPES = {
    "regular": "contado co normal spot cash cruce cross",
    "block": "bloque debloque",
    "closing_price": "alcierre cierre preciodecierre",
    "odd_lot": "pico picos",
    "offering": "oferta ofertapublica registro",
    "repo": "reporto",
    "loan": "prestamo prestamodevalores",
    "forward": "plazo aplazo",
    "other": "otro otra",
}
DESTINATIONS = {
    "early_delivery": "entregaanticipada",
    **{name: ACCOUNTS[name] for name in ("settlement", "contributions", "clearing_fund")},
}
PURPOSES = {**DESTINATIONS, "reserve": ACCOUNTS["reserve"], "capital": "", "bank": "banco"}
RATE = choice(RATES)
# What brokers' own systems call things. 1 and 2 are FIX's codes for a purchase and a sale.
SIDE = choice({
    "buy": "compra compras c cpa b bought purchase 1",
    "sell": "venta ventas v vta s sold sale ventaencorto vc sellshort shortsale 2",
})  # fmt: skip
SIDE_HEADINGS = "lado sentido compraventa cv buysell bs"
TRADE_DAY = "fechadeoperacion fechaoperacion fechadeconcertacion fechaconcertacion fecha date"
TRADE_FOLIO = "foliodelaoperacion foliodelhecho foliobolsa foliodebolsa foliobmv numerodefolio tradeid"
CLIENT = (
    "clientreference referenciadelcliente contrato numerodecontrato nocontrato nodecontrato numcontrato "
    "numdecontrato clavedelcliente clavecliente numerodecliente nodecliente nocliente idcliente cliente "
    "cuenta numerodecuenta nodecuenta account"
)
# How a broker's file names one of its trades.
NAMING_A_TRADE = (
    Column("trade_date", DATE, TRADE_DAY, "2025-03-31", optional=True),
    Column("exchange", choice(LISTINGS), "bolsa", "BMV", optional=True),
    Column("folio", values.FOLIO_OR_KEY, f"{TRADE_FOLIO} key clave trade", "1", minimum=0, serial=True),
    Column("side", SIDE, SIDE_HEADINGS, "buy", optional=True),
    Column("security", TEXT, SECURITY, optional=True, rare=True),
    Column("series", TEXT, "serie", optional=True, rare=True),
)
NAMING_A_SALE = tuple(replace(one, example="sell") if one.name == "side" else one for one in NAMING_A_TRADE)
SHARES_STEMS = "titul cant accion volum share qty quant"

_KINDS = (
    Kind("agents", gettext_noop("Agents"), (
        Column("code", TEXT, f"clave codigo agent {AGENT}", "ALFA"),
        Column("name", TEXT, "nombre denominacion razonsocial", "Alfa Casa de Bolsa"),
        Column("kind", choice(AGENT_KINDS), "tipo type clase tipodeagente", "clearing"),
        Column("limit", MONEY, LIMIT, "5000000.00", optional=True, minimum=0),
        Column("sweep", values.YES_NO, "barrido", "yes", optional=True),
        Column("group", CODE, GROUP, optional=True, rare=True),
    )),
    Kind("sponsorships", gettext_noop("Sponsorships"), (
        Column("agent", TEXT, f"{AGENT} agentenoliquidador noliquidador", "NOVA"),
        Column("clearing_agent", TEXT, "agenteliquidador liquidador", "ALFA"),
        Column("priority", WHOLE, "prioridad prelacion orden", "1", minimum=0),
        Column("limit", MONEY, LIMIT, "1000000.00", minimum=0),
    )),
    Kind("accounts", gettext_noop("Accounts at Indeval"), (
        Column("owner", TEXT, f"titular agent {AGENT}", "ALFA"),
        Column("purpose", choice(PURPOSES), "destino proposito uso", optional=True),
        Column("identifier", ACCOUNT_NUMBER, "identificador id", "01", optional=True),
        Column("folio", ACCOUNT_NUMBER, "", "001", optional=True),
        Column("cash_account", ACCOUNT_NUMBER, "cuentadeefectivo cuentaefectivo efectivo clabe", "010010001",
               optional=True),
        Column("securities_account", ACCOUNT_NUMBER, "cuentadevalores cuentavalores valores", "010010002",
               optional=True),
        Column("guarantee_account", ACCOUNT_NUMBER, "cuentadegarantia cuentagarantia garantia",
               optional=True),
    )),
    Kind("securities", gettext_noop("Securities"), (
        Column("security", TEXT, "clavedelvalor clavevalor key clave valor instrumento titulo", "1_ACME_A"),
        Column("market", choice(MARKETS), "mercado", "domestic"),
        Column("isin", CODE, "claveisin codigoisin", optional=True),
        Column("haircut", values.FRACTION, "aforo descuento", "0.25", optional=True),
        Column("listing_exchange", choice(LISTINGS), "bolsadelistado bolsaenlaqueselista", "BMV",
               optional=True, rare=True),
        Column("issuer", CODE, "clavedeemisora claveemisora", optional=True, rare=True),
        Column("group", CODE, GROUP, optional=True, rare=True),
    )),
    Kind("prices", gettext_noop("Prices"), (
        Column("date", DATE, f"{DAY} tradedate", "2025-03-31"),
        Column("security", TEXT, SECURITY, "1_ACME_A"),
        Column("open", PRICE, "apertura abrir preciodeapertura", "50.10", optional=True),
        Column("high", PRICE, "maximo max alto preciomaximo", "50.90", optional=True),
        Column("low", PRICE, "minimo min bajo preciominimo", "49.80", optional=True),
        Column("close", PRICE, "cierre cerrar preciodecierre preciocierre closingprice closeprice "
               "closeclosepriceadjustedforsplits closelast ultimo last price precio", "50.45", minimum=0),
        Column("source_exchange", choice(LISTINGS), "bolsadeorigen", "BMV", optional=True, rare=True),
        Column("volume", values.VOLUME, "volumen vol", optional=True, rare=True, unprinted=True),
    )),
    Kind("openings", gettext_noop("Opening prices"), (
        Column("date", DATE, f"{DAY} tradedate", "2025-03-31"),
        Column("security", TEXT, SECURITY, "1_ACME_A"),
        Column("open", PRICE, "apertura preciodeapertura openingprice price precio", "50.10", minimum=1),
    )),
    Kind("yields", gettext_noop("Investment yield"), (
        Column("date", DATE, DAY, "2025-03-31"),
        Column("amount", MONEY, "importe monto rendimiento yield", "1250.00", minimum=0),
        Column("reference", TEXT, "referencia ref folio", "IND-0001", optional=True),
    )),
    Kind("rates", gettext_noop("Rates"), (
        Column("date", DATE, DAY, "2025-03-31"),
        Column("rate", RATE, "tasa serie series indicador nombre name tipo", "TIIE28"),
        Column("value", values.RATE_VALUE, "valor dato", "9.2500", minimum=0),
    )),
    Kind("parameters", gettext_noop("Parameters"), (
        Column("name", NAME, "nombre parameter parametro", "margin_flat_rate"),
        Column("value", values.SETTING, "valor", "0.25"),
        Column("effective_from", DATE, "vigentedesde vigencia vigenciadesde desde from fechadevigencia "
               "iniciodevigencia fecha date", "2025-03-31"),
    )),
    Kind("trades", gettext_noop("Trades"), (
        Column("trade_date", DATE, "fechadeoperacion fechaoperacion fechadeconcertacion fechaconcertacion "
               "fecha date", "2025-03-31"),
        Column("time", values.TIME, "hora horadeoperacion horadeconcertacion tradetime", "09:30:00"),
        Column("exchange", CODE, "bolsa", "BMV"),
        Column("folio", values.FOLIO, "numerodefolio tradeid", "1", minimum=0, serial=True),
        Column("security", TEXT, SECURITY, "1_ACME_A"),
        Column("seller", TEXT, "vendedor agentevendedor vende", "ALFA"),
        Column("buyer", TEXT, "comprador agentecomprador compra", "BETA"),
        Column("quantity", WHOLE, QUANTITY, "100", minimum=1),
        Column("price", PRICE, "precio", "50.45", minimum=1),
        Column("term", WHOLE, "plazo plazodeliquidacion", optional=True, minimum=0),
        Column("amendment", choice(AMENDMENTS), "enmienda", optional=True, rare=True),
        Column("corrects", values.FOLIO, "foliocorregido", optional=True, minimum=0, rare=True),
        Column("trade_type", choice(TRADE_TYPES, "other"), "tipodeoperacion tipooperacion", optional=True,
               rare=True),
    )),
    Kind("events", gettext_noop("Events"), (
        Column("at", values.MOMENT, "fechayhora fechahora momento instante datetime timestamp cuando "
               "fecha date hora time", "2025-03-31 08:00"),
        Column("action", NAME, "accion evento event", "deposit"),
        Column("agent", TEXT, AGENT, "ALFA", optional=True),
        Column("security", TEXT, SECURITY, optional=True),
        Column("quantity", WHOLE, QUANTITY, optional=True),
        Column("amount", AMOUNT, "importe monto", "1000000.00", optional=True),
        Column("reference", TEXT, "referencia ref", optional=True),
    )),
    Kind("portfolios", gettext_noop("Portfolios"), (
        Column("portfolio", TEXT, "cartera portafolio", "long"),
        Column("security", TEXT, SECURITY, "1_ACME_A"),
        Column("value", MONEY, "importe monto amount valuacion valor", "1000000.00"),
    )),
    Kind("simulation", gettext_noop("Simulation"), (
        Column("action", choice(SIMULATED), "accion movimiento side lado tipo", "buy"),
        Column("security", TEXT, SECURITY, "1_ACME_A", optional=True),
        Column("quantity", WHOLE, QUANTITY, "100", optional=True, minimum=1),
        Column("price", PRICE, "precio", "50.45", optional=True, minimum=1),
        Column("amount", MONEY, "importe monto", optional=True, minimum=1),
        Column("percent", values.RATE_VALUE, "porcentaje porciento percentage", optional=True, rare=True),
    )),
    Kind("balances", gettext_noop("Opening balances"), (
        Column("owner", TEXT, f"titular agent {AGENT}", "ALFA"),
        Column("account", choice(ACCOUNTS), "cuenta", "contributions"),
        Column("asset", TEXT, f"activo security {SECURITY}", "MXN"),
        Column("balance", AMOUNT, "saldo", "1000000.00", minimum=0),
    )),
    Kind("advices", gettext_noop("Advices of credits"), (
        Column("reference", TEXT, "referencia ref folio", "IND-0001"),
        Column("sender", TEXT, f"remitente ordenante agent {AGENT}", "ALFA", optional=True),
        Column("account", choice(DESTINATIONS), "cuenta destino", "settlement", optional=True),
        Column("asset", TEXT, f"activo security {SECURITY}", "MXN", optional=True),
        Column("amount", AMOUNT, f"importe monto quantity {QUANTITY}", "1000000.00"),
        Column("detail", TEXT, "detalle concepto", optional=True),
        Column("value_date", DATE, "fechavalor fechadevalor", optional=True, rare=True),
    )),
    Kind("statement", gettext_noop("Depository's statement"), (
        Column("date", DATE, DAY, "2025-03-31"),
        Column("account", TEXT, "cuenta", optional=True),
        Column("asset", TEXT, f"activo security {SECURITY}", "MXN"),
        Column("balance", AMOUNT, "saldo posicion", "1000000.00", minimum=0),
    )),
    Kind("allocations", gettext_noop("Allocations to clients"), (
        *NAMING_A_TRADE,
        Column("client", values.LABEL, CLIENT, "C-100"),
        Column("client_name", values.LABEL, "nombredelcliente nombrecliente nombre name razonsocial cliente",
               "Fondo Uno", optional=True),
        Column("quantity", WHOLE, f"titulosasignados {QUANTITY}", "100", optional=True, minimum=1),
    )),
    Kind("holds", gettext_noop("Holds"), (
        *NAMING_A_SALE,
        Column("quantity", WHOLE, "titulosaidentificar titulosporidentificar titulosaretener sharestohold "
               f"{QUANTITY} titulosidentificados titulosretenidos sharesheld held", "100", optional=True,
               minimum=1, stems=f"{SHARES_STEMS} reten hold"),
    )),
    Kind("releases", gettext_noop("Releases"), (
        *NAMING_A_SALE,
        Column("quantity", WHOLE, "titulosaliberar titulosporliberar titulosliberados sharestorelease "
               f"sharesreleased released {QUANTITY}", "60", optional=True, minimum=1,
               stems=f"{SHARES_STEMS} liber releas"),
        Column("still_held", WHOLE, "siguenidentificados quedanidentificados siguenretenidos quedanretenidos "
               "quedan remanente restante remaining", "40", optional=True, minimum=0,
               stems="sigue queda reman restant conserv manten remain still keep"),
    )),
    Kind("close_outs", gettext_noop("The broker's executions"), (
        Column("side", SIDE, f"{SIDE_HEADINGS} tipodeoperacion tipooperacion operacion movimiento tipo",
               "sell"),
        Column("security", TEXT, SECURITY, "1_ACME_A"),
        Column("series", TEXT, "serie", optional=True, rare=True),
        Column("quantity", WHOLE, f"titulosejecutados lastqty {QUANTITY}", "100", minimum=1),
        Column("amount", MONEY, "importeneto montoneto neto netamount net total importetotal importe monto",
               "5045.00", minimum=1),
        Column("reference", TEXT, f"referencia ref execid folio {TRADE_FOLIO}", "E-1"),
    )),
    Kind("orders", gettext_noop("Order system's executions"), (
        Column("trade_date", DATE, TRADE_DAY, "2025-03-31", optional=True),
        Column("time", values.TIME, "hora horadeoperacion horadelhecho horadeejecucion tradetime", "09:30:00",
               optional=True),
        Column("exchange", choice(LISTINGS), "bolsa", "BMV", optional=True),
        Column("folio", values.FOLIO_OR_KEY, TRADE_FOLIO, "1", optional=True, minimum=0),
        Column("side", SIDE, f"{SIDE_HEADINGS} tipodeoperacion tipooperacion operacion movimiento tipo",
               "buy"),
        Column("security", TEXT, SECURITY, "1_ACME_A"),
        Column("series", TEXT, "serie", optional=True, rare=True),
        Column("quantity", WHOLE, f"titulosejecutados titulosasignados lastqty {QUANTITY}", "100", minimum=1),
        Column("price", PRICE, "preciodeejecucion preciodelhecho preciopromedio averageprice avgpx lastpx "
               "precio", "50.45", minimum=1),
        Column("order", TEXT, "orden numerodeorden noorden nodeorden foliodelaorden folioorden orderid "
               "clordid", "O-1", optional=True),
        Column("client", values.LABEL, CLIENT, "C-100", optional=True),
    )),
)  # fmt: skip
KINDS = {kind.name: kind for kind in _KINDS}
