"""A list of rows, declared once: a page with filters, sorting and exports, and a paged API route."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import IO, Any, ClassVar, Generic, Self

from django.contrib import messages
from django.core.exceptions import ImproperlyConfigured
from django.db.models import QuerySet, Sum
from django.db.models.query import ModelIterable
from django.http import HttpResponse, HttpResponseBase, QueryDict
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.utils.functional import cached_property
from django.utils.translation import gettext as _
from typing_extensions import TypeVar

from ccvportal.common import clock
from ccvportal.common.refusals import Refusal
from ccvportal.web import exports
from ccvportal.web.columns import AgentCode, Column
from ccvportal.web.fields import AgentField, fit
from ccvportal.web.filters import Filter, agent_filter, filter_set, narrow
from ccvportal.web.long_files import PREPARE_IF_LONG, LongFile, Progress
from ccvportal.web.paging import Slice, every_row, field_at, in_order, is_stored, page_of
from ccvportal.web.routes import Link, Object, Words, url
from ccvportal.web.screens import Columns, RecordRoute, show_all
from ccvportal.web.tables import table_of
from ccvportal.web.viewer import AGENTS

# The rows belong to no agent, so all who may open the listing see them all.
SHARED = "<shared>"
# `load` or `rows` has already kept to what the viewer may see.
SCOPED = "<scoped>"
EXPORT_BATCH = 2000
# A workbook cannot be streamed, and this many rows take about a second.
LONG_WORKBOOK_ROWS = 5000
EMBEDDED_ROWS = 15
SORTED_IN_MEMORY = 20_000

Row = TypeVar("Row", default=Any)


class Listing(RecordRoute[Object], Generic[Row, Object]):
    """A list of rows. The API gives their `api_fields`, and the screen shows `columns`.

    `Listing[Call]` lists calls, and `Listing[Draw, Default]` the draws of the default that `load` gives.
    """

    screens = ("columns",)
    # Sort keys of the API that are not among its fields, each with its path.
    api_sorts: ClassVar[Mapping[str, str]] = {}
    columns: ClassVar[Columns] = show_all()
    # Programs read exports too, so an export has the API's fields unless this says otherwise.
    export_columns: ClassVar[Columns] = ()
    empty: ClassVar[Words]
    owner: ClassVar[str | tuple[str, ...]] = ""
    own_only: ClassVar[bool] = False
    filters: ClassVar[Mapping[str, Filter]] = {}
    order: ClassVar[Sequence[str]] = ()
    large: ClassVar[bool] = False
    page_size: ClassVar[int] = 50
    bulk: ClassVar[Sequence[str]] = ()

    query: QueryDict
    params: dict[str, Any]
    # Set by the API, whose sort keys and joins must owe nothing to the screen.
    for_api = False

    def rows(self) -> Iterable[Row]:
        """A queryset or a list. The kit narrows it to the viewer's agents through `owner`."""
        raise NotImplementedError

    def enrich(self, rows: list[Any]) -> Iterable[Any] | None:
        """Add to one page's rows in bulk, in place or by returning others."""
        return rows

    def sift(self, rows: list[Any]) -> list[Any]:
        """Those of a queryset's rows that belong here, where no query can tell. Pages still come full."""
        return rows

    def defaults(self) -> dict[str, Any]:
        """The filters that the page starts with. The API has none."""
        return {}

    def left_out(self) -> Collection[str]:
        """The keys of columns and filters that this viewer's screen does without."""
        return ()

    def row_key(self, row: Row) -> str | None:
        """What a ticked row sends to a `bulk` action; None if this row cannot be ticked."""
        return None

    def row_buttons(self, row: Row) -> Iterable[Link]:
        return ()

    @classmethod
    def check(cls) -> None:
        super().check()
        if not cls.owner and not AGENTS.isdisjoint(cls.roles):
            raise ImproperlyConfigured(f"Agents may open {cls.__qualname__}, so it needs an owner")
        if not cls.published_fields() or not hasattr(cls, "empty"):
            raise ImproperlyConfigured(
                f"{cls.__qualname__} needs columns, and `empty` to say why it has no rows"
            )
        cls.all_columns()

    @classmethod
    def owners(cls) -> tuple[str, ...]:
        if isinstance(cls.owner, str):
            return () if cls.owner in ("", SHARED, SCOPED) else (cls.owner,)
        return cls.owner

    @classmethod
    def _with_agent(cls, columns: Sequence[Column]) -> list[Column]:
        """A row with an owner names it in `agent`, whether or not that column was declared."""
        if not columns or not cls.owners() or any(column.key == "agent" for column in columns):
            return list(columns)
        return [columns[0], AgentCode(source=cls.owners()[0]), *columns[1:]]

    @classmethod
    def declared_fields(cls) -> list[Column]:
        return cls._with_agent(cls.api_fields)

    @classmethod
    def published_fields(cls) -> list[Column]:
        return cls._with_agent(super().published_fields())

    @classmethod
    def shown_columns(cls) -> list[Column]:
        return cls.published_fields() if cls.publishes_its_screen() else list(cls.columns)

    @classmethod
    def all_columns(cls) -> list[Column]:
        """The columns of an export."""
        return list(cls.export_columns) or cls.published_fields()

    @classmethod
    def all_filters(cls) -> dict[str, Filter]:
        return {**({"agent": agent_filter(cls.owners()[0])} if cls.owners() else {}), **cls.filters}

    @classmethod
    def sort_paths(cls, columns: Sequence[Column] = ()) -> dict[str, str]:
        """The path that each of these columns, or else each of the API's fields, sorts by.

        A large table sorts only where a column names its `sort` path, which should have an index.
        """
        paths = {
            column.key: column.sort
            if isinstance(column.sort, str)
            else column.sort and not cls.large and column.path
            for column in columns or cls.published_fields()
        }
        return {key: path for key, path in paths.items() if path} | dict(cls.api_sorts)

    @cached_property
    def _columns_in_use(self) -> list[Column]:
        return self.published_fields() if self.for_api else [*self.all_columns(), *self.shown_columns()]

    def ask(self, query: QueryDict) -> Self:
        self.query = query
        self.filter_set = filter_set(self.all_filters(), query)
        self.form = self.filter_set.form
        fit(self.form, self.viewer)
        self.form.is_valid()
        self.params = self.form.cleaned_data
        first, last = self.params.get("since"), self.params.get("until")
        # The API answers such a period with no rows, as it always has.
        if first and last and first > last and not self.for_api:
            self.form.add_error("until", _("The period ends before it begins."))
        return self

    @cached_property
    def found(self) -> Any:
        if self.form.errors:
            return []
        rows: Any = self.rows()
        rows = rows.all() if hasattr(rows, "all") else list(rows)
        if self.owners():
            rows = self.viewer.scope(rows, *self.owners(), own_only=self.own_only)
        rows = narrow(rows, self.filter_set.filters, self.params)
        if not isinstance(rows, QuerySet) or rows._iterable_class is not ModelIterable:
            return list(rows)
        joins = [
            "__".join(field.name for field in field_at(rows.model, column.path) if field.is_relation)
            for column in self._columns_in_use
        ]
        rows = rows.select_related(*filter(None, joins)) if any(joins) else rows
        return list(rows.order_by(*self.order, "pk")) if self._sorts_in_memory(rows) else rows

    def _sorts_in_memory(self, rows: QuerySet) -> bool:
        """Whether the API is asked for an order that it publishes, by a field that no column stores."""
        path = self.for_api and self.sort_paths().get(self.query.get("sort", "").removeprefix("-"))
        if not path or self.large or is_stored(rows, path):
            return False
        return not rows[SORTED_IN_MEMORY : SORTED_IN_MEMORY + 1].exists()

    @cached_property
    def sortable(self) -> dict[str, str]:
        rows, paths = self.found, self.sort_paths(self._columns_in_use)
        if not isinstance(rows, QuerySet):
            return paths
        agents = {column.key for column in self._columns_in_use if isinstance(column, AgentCode)}
        by_code = {key: f"{paths[key]}__code" for key in agents & paths.keys()}
        paths |= {key: path for key, path in by_code.items() if is_stored(rows, path)}
        return {key: path for key, path in paths.items() if is_stored(rows, path)}

    def ordering(self) -> list[str]:
        sort = self.query.get("sort", "")
        if path := self.sortable.get(sort.removeprefix("-")):
            return [f"-{path}" if sort.startswith("-") else path]
        if self.order or not isinstance(self.found, QuerySet):
            return list(self.order)
        given = self.found.query.order_by or self.found.model._meta.ordering
        return [term for term in given if isinstance(term, str)] or ["-pk"]

    def slice(self, cursor: str | None, size: int) -> Slice:
        page = self.plain_slice(cursor, size)
        return Slice(self._enriched(page.rows), page.next, page.previous)

    def plain_slice(self, cursor: str | None, size: int) -> Slice:
        """One page of rows as `rows` gave them, before `enrich`."""
        return page_of(self.found, self.ordering(), cursor, size, scope=self.name, sieve=self.sift)

    def _enriched(self, rows: list[Any]) -> list[Any]:
        richer = self.enrich(rows) if rows else None
        return rows if richer is None else list(richer)

    def batches(self) -> Iterator[list[Any]]:
        """Every row, some at a time, for an export or a total."""
        if not isinstance(self.found, QuerySet):
            rows = in_order(self.found, self.ordering())
            for start in range(0, len(rows), EXPORT_BATCH):
                yield self._enriched(rows[start : start + EXPORT_BATCH])
            return
        for rows in every_row(self.found, self.ordering(), EXPORT_BATCH):
            yield self._enriched(self.sift(rows) if rows else [])

    def export_batches(self) -> exports.Batches:
        """A list of millions of rows may give these `ByColumn`, and make no object for each."""
        return self.batches()

    def address(self, **changes: Any) -> str:
        of_one_request = ("cursor", "export", "embed", PREPARE_IF_LONG)
        kept = {key: values for key, values in self.query.lists() if key not in of_one_request}
        return url(self.name, **{**kept, **changes, **self.kwargs})

    def has_more_than(self, rows: int) -> bool:
        return bool(self.found[rows : rows + 1])

    def _file_name(self) -> str:
        return f"{self.name}-{clock.today()}"

    def _require_room_in_a_workbook(self) -> None:
        if self.has_more_than(exports.MAX_XLSX_ROWS):
            text = _("A workbook takes at most %(most)s rows. Narrow the filters, or export to CSV.")
            raise Refusal("too_many_rows", text % {"most": f"{exports.MAX_XLSX_ROWS:,}"})

    def _export(self, kind: str) -> HttpResponseBase:
        if kind != "xlsx":
            return exports.as_csv(self._file_name(), self.all_columns(), self.export_batches())
        try:
            self._require_room_in_a_workbook()
        except Refusal as refusal:
            messages.error(self.request, refusal.message)
            return redirect(self.address())
        return self.to_prepare() or exports.as_xlsx(
            self._file_name(), self.all_columns(), self.export_batches()
        )

    def long_file(self, query: QueryDict) -> LongFile | None:
        kind = query.get("export")
        if kind not in exports.WRITERS or self.open().ask(self._with_defaults(query)).form.errors:
            return None
        if kind == "xlsx":
            self._require_room_in_a_workbook()

        def write(file: IO[bytes], progress: Progress) -> None:
            rows = self._count()
            exports.WRITERS[kind](
                file, self.all_columns(), self.export_batches(), lambda done: progress(done, rows)
            )

        return LongFile(f"{self._file_name()}.{kind}", lambda: self.has_more_than(LONG_WORKBOOK_ROWS), write)

    def _count(self) -> int:
        return self.found.count() if isinstance(self.found, QuerySet) else len(self.found)

    def _with_defaults(self, asked: QueryDict) -> QueryDict:
        query = asked.copy()
        if not any(name in query for name in self.all_filters()):
            query.update({name: str(value) for name, value in self.defaults().items()})
        return query

    def _total(self, column: Column) -> Any:
        if isinstance(self.found, QuerySet) and is_stored(self.found, column.path):
            return self.found.aggregate(column_total=Sum(column.path))["column_total"] or 0
        return sum(column.value(row) or 0 for batch in self.batches() for row in batch)

    def _shown_filters(self, left_out: Collection[str]) -> list[Any]:
        fields = [f for f in self.form if f.name not in left_out or f.value()]
        return [f for f in fields if self.viewer.sees_many or f.errors or not isinstance(f.field, AgentField)]

    def table_context(self, *, embedded: bool) -> dict[str, Any]:
        page = self.slice(self.query.get("cursor"), EMBEDDED_ROWS if embedded else self.page_size)
        one_agent = not self.viewer.sees_many or (self.own_only and self.viewer.agent)
        left_out = self.left_out()
        columns = [
            each
            for each in self.shown_columns()
            if each.key not in left_out and not (one_agent and self.owner != SHARED and each.key == "agent")
        ]
        sort = self.query.get("sort", "")
        table = table_of(
            columns,
            page.rows,
            sortable=self.sortable,
            sort=sort,
            total_of=self._total,
            sorted_by=lambda key: self.address(sort=key),
        )
        given = {name: self.query[name] for name in self.form.fields if self.query.get(name) and not embedded}
        bulk = self.offers(self.bulk, opened=False)
        keys = [self.row_key(row) if bulk else None for row in page.rows]
        buttons = [self.offers(self.row_buttons(row), opened=False) for row in page.rows]
        return {
            "listing": self,
            "embedded": embedded,
            "table": table,
            "lines": list(zip(table.cells, keys, buttons, strict=True)),
            "bulk": bulk if any(keys) else [],
            "has_buttons": any(buttons),
            "filter_fields": [] if embedded else self._shown_filters(left_out),
            "filtered": bool(given),
            "filters_given": len(given),
            "narrowed": given and given != {name: str(value) for name, value in self.defaults().items()},
            "cleared": url(self.name, **self.kwargs, **dict.fromkeys(self.defaults(), "")),
            "count": None if self.large else self._count(),
            "sort": sort,
            "next": page.next and self.address(cursor=page.next),
            "previous": page.previous and self.address(cursor=page.previous),
            "exports": {
                "CSV": self.address(export="csv"),
                "XLSX": self.address(export="xlsx", **{PREPARE_IF_LONG: 1}),
            },
        }

    def embedded(self) -> str:
        return render_to_string("kit/table_card.html", self.table_context(embedded=True), self.request)

    def respond(self) -> HttpResponseBase:
        self.open()
        query = self.request.GET.copy()
        if "embed" in query:
            return HttpResponse(self.ask(query).embedded())
        self.ask(self._with_defaults(query))
        if "export" in query and not self.form.errors:
            return self._export(str(query["export"]))
        return self.render(
            "kit/listing.html", 400 if self.form.errors else 200, **self.table_context(embedded=False)
        )
