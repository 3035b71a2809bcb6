"""Small imitations of well-known naming conventions, with no declared keys."""

import pytest

from tests.schema.inference.schemas import among, day, inferred, table, uuid

ID = "i"
NAME = "'name ' || i"
BOSS = "CASE WHEN i > 1 THEN 1 + i % 2 END"

NORTHWIND = (
    [
        table("Customers", 90, CustomerID="upper(substr(md5('c' || i), 1, 5))", CompanyName=NAME),
        table("Employees", 9, EmployeeID=ID, LastName=NAME, ReportsTo=BOSS),
        table("Shippers", 3, ShipperID=ID, CompanyName=NAME),
        table("Categories", 8, CategoryID=ID, CategoryName=NAME),
        table(
            "Products", 77, ProductID=ID, CategoryID=among(8), UnitsOnOrder=among(70), ReorderLevel=among(8)
        ),
        table(
            "Orders",
            300,
            OrderID="10247 + i",
            CustomerID=f"upper(substr(md5('c' || {among(90)}), 1, 5))",
            EmployeeID=among(9),
            ShipVia=among(3),
        ),
        table("Order Details", 900, OrderID="10248 + i % 300", ProductID="1 + i % 77", Quantity=among(9)),
    ],
    """Employees.ReportsTo=Employees.EmployeeID Products.CategoryID=Categories.CategoryID
    Orders.CustomerID=Customers.CustomerID Orders.EmployeeID=Employees.EmployeeID
    Orders.ShipVia=Shippers.ShipperID Order~Details.OrderID=Orders.OrderID
    Order~Details.ProductID=Products.ProductID""",
    {"Order Details": ("OrderID", "ProductID"), "Customers": ("CustomerID",)},
)

SAKILA = (
    [
        table("language", 6, language_id=ID, name=NAME),
        table("film", 200, film_id=ID, language_id="1", original_language_id=among(6), length=among(200)),
        table("actor", 50, actor_id=ID, first_name=NAME),
        table("film_actor", 600, actor_id="1 + i % 50", film_id="1 + i % 199", last_update=day(0)),
        table("film_text", 200, film_id=ID, title=NAME),
        table("address", 60, address_id=ID, address=NAME, address2=NAME),
        table("store", 2, store_id=ID, manager_staff_id=ID, address_id=ID),
        table("staff", 2, staff_id=ID, address_id="i + 2", store_id=ID),
        table("inventory", 500, inventory_id=ID, film_id=among(200), store_id=among(2)),
    ],
    """film.language_id=language.language_id film.original_language_id=language.language_id
    film_actor.actor_id=actor.actor_id film_actor.film_id=film.film_id
    film_text.film_id=film.film_id store.manager_staff_id=staff.staff_id
    store.address_id=address.address_id staff.address_id=address.address_id
    staff.store_id=store.store_id inventory.film_id=film.film_id
    inventory.store_id=store.store_id""",
    {"film_actor": ("actor_id", "film_id"), "film_text": ("film_id",), "store": ("store_id",)},
)

TPCH = (
    [
        table("region", 5, r_regionkey="i - 1", r_name=NAME),
        table("nation", 25, n_nationkey="i - 1", n_name=NAME, n_regionkey="i % 5"),
        table("supplier", 10, s_suppkey=ID, s_nationkey=among(24)),
        table("customer", 150, c_custkey=ID, c_nationkey="i % 25"),
        table("part", 101, p_partkey=ID, p_size=among(50)),
        table("partsupp", 404, ps_partkey="1 + i % 101", ps_suppkey="1 + i % 10", ps_availqty=among(999)),
        table("orders", 301, o_orderkey="4 * i", o_custkey=among(150), o_shippriority="0"),
        table(
            "lineitem",
            1204,
            l_orderkey="4 + 4 * (i % 301)",
            l_partkey=f"1 + {among(90)} % 101",
            l_suppkey=f"1 + {among(90)} % 10",
            l_linenumber="1 + i % 4",
            l_quantity=among(50),
        )
        + "UPDATE lineitem SET l_partkey = 2, l_suppkey = 2 WHERE l_orderkey = 8;",
    ],
    """nation.n_regionkey=region.r_regionkey supplier.s_nationkey=nation.n_nationkey
    customer.c_nationkey=nation.n_nationkey partsupp.ps_partkey=part.p_partkey
    partsupp.ps_suppkey=supplier.s_suppkey orders.o_custkey=customer.c_custkey
    lineitem.l_orderkey=orders.o_orderkey lineitem.l_partkey=part.p_partkey
    lineitem.l_suppkey=supplier.s_suppkey
    lineitem.l_partkey,lineitem.l_suppkey=partsupp.ps_partkey,partsupp.ps_suppkey""",
    {"lineitem": ("l_orderkey", "l_linenumber"), "partsupp": ("ps_partkey", "ps_suppkey")},
)

_ADVENTURE_TABLES = [
    table("BusinessEntity", 200, BusinessEntityID=ID, rowguid=uuid("b", "i")),
    table("Person", 150, BusinessEntityID=ID, FirstName=NAME, rowguid=uuid("p", "i")),
    table("SalesPerson", 17, BusinessEntityID="100 + i", TerritoryID=among(10), Bonus=among(17)),
    table("SalesTerritory", 10, TerritoryID=ID, Name=NAME),
    table("Address", 80, AddressID=ID, City=NAME),
    table("Customer", 120, CustomerID=ID, PersonID=among(150), AccountNumber="'AW' || i"),
    table(
        "SalesOrderHeader",
        300,
        SalesOrderID="43658 + i",
        CustomerID=among(120),
        SalesPersonID=f"100 + {among(17)}",
        BillToAddressID=among(80),
        ShipToAddressID=among(79),
    ),
    table(
        "SalesOrderDetail",
        700,
        SalesOrderID=f"43658 + {among(300)}",
        SalesOrderDetailID=ID,
        OrderQty=among(9),
    ),
]
_ADVENTURE_LINKS = """Person.BusinessEntityID=BusinessEntity.BusinessEntityID
    SalesPerson.BusinessEntityID=BusinessEntity.BusinessEntityID
    SalesPerson.TerritoryID=SalesTerritory.TerritoryID
    Customer.PersonID=Person.BusinessEntityID
    SalesOrderHeader.CustomerID=Customer.CustomerID
    SalesOrderHeader.SalesPersonID=SalesPerson.BusinessEntityID
    SalesOrderHeader.BillToAddressID=Address.AddressID
    SalesOrderHeader.ShipToAddressID=Address.AddressID
    SalesOrderDetail.SalesOrderID=SalesOrderHeader.SalesOrderID"""
ADVENTURE_WORKS = (_ADVENTURE_TABLES, _ADVENTURE_LINKS, {"SalesOrderDetail": ("SalesOrderDetailID",)})
LOWER_CASE = (
    [sql.lower() for sql in _ADVENTURE_TABLES],
    _ADVENTURE_LINKS.lower(),
    {"salesorderdetail": ("salesorderdetailid",), "person": ("businessentityid",)},
)

WAREHOUSE = (
    [
        table("stg_shop__customers", 100, customer_id=ID, name=NAME),
        table("stg_shop__orders", 400, order_id=ID, customer_id=among(100), amount=among(100)),
        table("dim_date", 90, date_key="20240100 + i", weekday="i % 7"),
        table("dim_products", 40, product_sk="md5('p' || i)", product_id=ID, name=NAME),
        table(
            "fct_sales",
            500,
            sale_sk="md5('s' || i)",
            order_id=among(400),
            product_sk=f"md5('p' || {among(40)})",
            ship_date_key=f"20240100 + {among(90)}",
            store_id=among(7),
        ),
        table("fct_stock", 200, product_id="1 + i % 40", snapshot_date=day("i % 7"), units=ID),
    ],
    """stg_shop__orders.customer_id=stg_shop__customers.customer_id
    fct_sales.order_id=stg_shop__orders.order_id
    fct_sales.product_sk=dim_products.product_sk fct_sales.ship_date_key=dim_date.date_key
    fct_stock.product_id=dim_products.product_id""",
    {
        "fct_stock": ("product_id", "snapshot_date"),
        "dim_products": ("product_sk",),
        "fct_sales": ("sale_sk",),
    },
)

DJANGO = (
    [
        table("auth_user", 40, id=ID, username=NAME),
        table("auth_group", 5, id=ID, name=NAME),
        table("auth_user_groups", 60, id=ID, user_id=among(40), group_id=among(5)),
        table("django_content_type", 12, id=ID, model=NAME),
        table(
            "django_admin_log", 200, id=ID, object_id=among(100), content_type_id=among(12), user_id=among(3)
        ),
        table("blog_category", 12, id=ID, parent_id=BOSS, sort_order=ID),
        table("blog_post", 100, id=ID, author_id=among(9), category_id=among(12), updated_by_id=among(40)),
    ],
    """auth_user_groups.user_id=auth_user.id auth_user_groups.group_id=auth_group.id
    django_admin_log.content_type_id=django_content_type.id
    django_admin_log.user_id=auth_user.id blog_category.parent_id=blog_category.id
    blog_post.author_id=auth_user.id blog_post.category_id=blog_category.id
    blog_post.updated_by_id=auth_user.id""",
    {"auth_user_groups": ("id",)},
)

RAILS = (
    [
        table("people", 50, id=ID, posts_count=among(50), companies=among(20), company_id=among(20)),
        table("companies", 20, id=ID, name=NAME),
        table("statuses", 4, id=ID, name=NAME),
        table("posts", 120, id=ID, person_id=among(50), status_id=among(4)),
        table("comments", 400, id=ID, commentable_id=among(120), commentable_type="'Post'"),
        table("companies_people", 70, company_id="1 + i % 20", person_id="1 + i % 49"),
    ],
    """people.company_id=companies.id posts.person_id=people.id posts.status_id=statuses.id
    companies_people.company_id=companies.id companies_people.person_id=people.id""",
    {"companies_people": ("company_id", "person_id")},
)

TERSE = (
    [
        table("dept", 4, deptno="10 * i", dname=NAME),
        table("emp", 14, empno="7300 + 17 * i", mgr=f"7300 + 17 * ({BOSS})", deptno=f"10 * {among(4)}"),
        table("tbl_customer", 60, id=ID, name=NAME),
        table("account", 90, id=ID, cust_id=among(60)),
        table("txn", 300, id_txn=ID, acct_no=among(90), id_emp=f"7300 + 17 * {among(14)}"),
    ],
    """emp.mgr=emp.empno emp.deptno=dept.deptno account.cust_id=tbl_customer.id
    txn.acct_no=account.id txn.id_emp=emp.empno""",
    {"txn": ("id_txn",), "emp": ("empno",)},
)

NATURAL_KEYS = (
    [
        table("airports", 60, faa="upper(substr(md5('a' || i), 1, 4))", altitude=among(60)),
        table("planes", 30, tailnum="'N' || (500 + i)", seats=among(30)),
        table("country", 20, id=ID, code="'C' || chr(CAST(64 + i AS INTEGER))"),
        table(
            "flights",
            500,
            id=ID,
            origin=f"upper(substr(md5('a' || {among(3)}), 1, 4))",
            dest=f"upper(substr(md5('a' || {among(62)}), 1, 4))",
            tailnum=f"'N' || (500 + {among(30)})",
            country_code=f"'C' || chr(CAST(64 + {among(20)} AS INTEGER))",
        ),
    ],
    """flights.origin=airports.faa flights.dest=airports.faa flights.tailnum=planes.tailnum
    flights.country_code=country.code""",
    {"airports": ("faa",), "planes": ("tailnum",), "country": ("id",)},
)

UUIDS = (
    [
        table("wallet", 80, id=uuid("w", "i"), name=NAME),
        table("kyc", 50, id=uuid("w", "i"), passed="i % 2 = 0"),
        table("transfer", 300, id=uuid("t", "i"), src=uuid("w", among(80)), payee_id=uuid("w", among(70))),
        table(
            "audit",
            99,
            id=uuid("a", "i"),
            subject=f"CAST({uuid('t', among(300))} AS TEXT)",
            trace=uuid("x", "i"),
        ),
    ],
    "kyc.id=wallet.id transfer.src=wallet.id transfer.payee_id=wallet.id audit.subject=transfer.id",
    {"transfer": ("id",)},
)

HOSPITAL = (
    [
        table("patients", 100, row_id=ID, subject_id="3 * i", gender="i % 2"),
        table("admissions", 250, row_id=ID, subject_id=f"3 * {among(100)}", hadm_id="100000 + 7 * i"),
        table("labs", 250, row_id=ID, subject_id=f"3 * {among(100)}", hadm_id=f"100000 + 7 * {among(200)}"),
    ],
    """admissions.subject_id=patients.subject_id labs.subject_id=patients.subject_id
    labs.hadm_id=admissions.hadm_id""",
    {},
)

CONVENTIONS = {
    "northwind": NORTHWIND,
    "sakila": SAKILA,
    "tpch": TPCH,
    "adventure works": ADVENTURE_WORKS,
    "lower case": LOWER_CASE,
    "warehouse": WAREHOUSE,
    "django": DJANGO,
    "rails": RAILS,
    "terse": TERSE,
    "natural keys": NATURAL_KEYS,
    "uuids": UUIDS,
    "hospital": HOSPITAL,
}


@pytest.mark.thinned
@pytest.mark.parametrize("name", CONVENTIONS)
def test_finds_the_links_of_a_convention_and_no_others(database, name):
    statements, expected_links, expected_keys = CONVENTIONS[name]
    database.run("".join(statements))
    keys, links = inferred(database)
    assert {link.replace(" ", "~") for link in links} == set(expected_links.split())
    assert {table: keys[table] for table in expected_keys} == expected_keys


@pytest.mark.thinned
@pytest.mark.parametrize("name", CONVENTIONS)
def test_any_table_as_the_examples_keeps_its_links(duck, name):
    statements, expected_links, _ = CONVENTIONS[name]
    duck.run("".join(statements))
    expected = {link.replace("~", " ") for link in expected_links.split()}
    for start in inferred(duck)[0]:
        own = {link for link in expected if f"={start}." in link or link.startswith(f"{start}.")}
        assert own <= inferred(duck, start)[1] <= expected, start
