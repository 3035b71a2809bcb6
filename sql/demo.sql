-- A made-up subscription shop, the same on DuckDB and PostgreSQL. A customer churns if
--   they opened at least 3 billing tickets in the 30 days before their renewal date, or
--   they pay monthly and made no purchase in the 90 days before it, or
--   they returned an item of the category 'audio' from a web purchase before it;
-- and then 2 labels in 100 are flipped. Rows go on past the renewal date, as real ones do.
--
-- Complaints come after all the renewals. A customer files one in a period of 28 days if, at its start,
--   they have opened at least 3 billing tickets in the last 90 days, or
--   they pay monthly and have made no purchase in the last 90 days, or
--   they have returned an item of the category 'audio' from a web purchase;
-- and again 2 in 100 do the opposite.

CREATE TABLE product (product_id INTEGER PRIMARY KEY, category TEXT, price DECIMAL(8, 2));

CREATE TABLE customer (
    customer_id INTEGER PRIMARY KEY, plan TEXT, region TEXT, age INTEGER, renewal_date DATE, churned BOOLEAN
);

CREATE TABLE purchase (
    purchase_id INTEGER PRIMARY KEY, customer_id INTEGER REFERENCES customer (customer_id), placed DATE, channel TEXT
);

CREATE TABLE item (
    item_id INTEGER PRIMARY KEY,
    purchase_id INTEGER REFERENCES purchase (purchase_id),
    product_id INTEGER REFERENCES product (product_id),
    quantity INTEGER,
    returned BOOLEAN
);

CREATE TABLE ticket (
    ticket_id INTEGER PRIMARY KEY, customer_id INTEGER REFERENCES customer (customer_id), opened DATE, topic TEXT
);

CREATE TABLE complaint (customer_id INTEGER REFERENCES customer (customer_id), filed DATE);

-- Four independent random numbers for each n, by arithmetic that both engines do alike.
CREATE TEMPORARY TABLE dice AS
SELECT CAST(n AS INTEGER) AS n,
       CAST((x * x % 2147483647) % 1000000 AS INTEGER) AS a,
       CAST((y * y % 2147483647) % 1000000 AS INTEGER) AS b,
       CAST((x * y % 2147483647) % 1000000 AS INTEGER) AS c,
       CAST(((x * x % 2147483647) * y % 2147483647) % 1000000 AS INTEGER) AS d
FROM (
    SELECT n,
           (CAST(n AS BIGINT) * 1327217885 + 17) % 2147483647 AS x,
           (CAST(n AS BIGINT) * 950706376 + 4099) % 2147483647 AS y
    FROM generate_series(0, 99999) AS numbers(n)
) AS seeds;

CREATE TEMPORARY TABLE draft_customer AS
SELECT n + 1 AS customer_id,
       (ARRAY['monthly', 'yearly', 'family'])[1 + a % 3] AS plan,
       (ARRAY['north', 'south', 'east', 'west'])[1 + b % 4] AS region,
       18 + c % 60 AS age,
       DATE '2025-09-01' + d % 120 AS renewal_date
FROM dice WHERE n < 5000;

INSERT INTO product
SELECT n - 4999, (ARRAY['audio', 'books', 'games', 'garden', 'kitchen', 'sport'])[1 + a % 6], 5 + b % 20000 / 100.0
FROM dice WHERE n >= 5000 AND n < 5200;

CREATE TEMPORARY TABLE draft_purchase AS
SELECT n - 9999 AS purchase_id, 1 + a % 5000 AS customer_id, DATE '2025-01-01' + b % 400 AS placed,
       (ARRAY['web', 'app', 'store'])[1 + c % 3] AS channel
FROM dice WHERE n >= 10000 AND n < 40000;

CREATE TEMPORARY TABLE draft_item AS
SELECT n - 39999 AS item_id, 1 + a % 30000 AS purchase_id, 1 + b % 200 AS product_id, 1 + c % 4 AS quantity,
       d % 100 < 15 AS returned
FROM dice WHERE n >= 40000 AND n < 85000;

CREATE INDEX draft_purchase_customer ON draft_purchase (customer_id);

CREATE TEMPORARY TABLE draft_ticket AS
SELECT n - 84999 AS ticket_id, customer_id, renewal_date + 15 - b % 75 AS opened,
       (ARRAY['billing', 'billing', 'delivery', 'login'])[1 + c % 4] AS topic
FROM dice JOIN draft_customer ON customer_id = 1 + a % 4000
WHERE n >= 85000;

CREATE INDEX draft_ticket_customer ON draft_ticket (customer_id);

INSERT INTO customer
SELECT c.*,
       (
           (SELECT count(*) FROM draft_ticket t
            WHERE t.customer_id = c.customer_id AND t.topic = 'billing'
              AND t.opened < c.renewal_date AND t.opened >= c.renewal_date - 30) >= 3
           OR (c.plan = 'monthly' AND NOT EXISTS (
               SELECT 1 FROM draft_purchase p
               WHERE p.customer_id = c.customer_id AND p.placed < c.renewal_date AND p.placed >= c.renewal_date - 90))
           OR c.customer_id IN (
               SELECT p.customer_id
               FROM draft_purchase p
               JOIN draft_customer buyer ON buyer.customer_id = p.customer_id
               JOIN draft_item i ON i.purchase_id = p.purchase_id
               JOIN product ON product.product_id = i.product_id
               WHERE p.channel = 'web' AND p.placed < buyer.renewal_date AND i.returned AND category = 'audio')
       ) <> (dice.d % 100 < 2)
FROM draft_customer c JOIN dice ON dice.n = c.customer_id + 94999;

INSERT INTO purchase SELECT * FROM draft_purchase;
INSERT INTO item SELECT * FROM draft_item;
INSERT INTO ticket SELECT * FROM draft_ticket;

INSERT INTO complaint
SELECT c.customer_id, p.start + dice.a % 28
FROM customer c
CROSS JOIN (VALUES (DATE '2025-12-30', 0), (DATE '2026-01-27', 5000)) AS p(start, shift)
JOIN dice ON dice.n = c.customer_id + 39999 + p.shift
WHERE (
    (SELECT count(*) FROM draft_ticket t
     WHERE t.customer_id = c.customer_id AND t.topic = 'billing' AND t.opened < p.start AND t.opened >= p.start - 90) >= 3
    OR (c.plan = 'monthly' AND NOT EXISTS (
        SELECT 1 FROM draft_purchase b WHERE b.customer_id = c.customer_id AND b.placed < p.start AND b.placed >= p.start - 90))
    OR (c.customer_id, p.start) IN (
        SELECT b.customer_id, later.start
        FROM draft_purchase b
        JOIN (VALUES (DATE '2025-12-30'), (DATE '2026-01-27')) AS later(start) ON b.placed < later.start
        JOIN draft_item i ON i.purchase_id = b.purchase_id
        JOIN product ON product.product_id = i.product_id
        WHERE b.channel = 'web' AND i.returned AND category = 'audio')
) <> (dice.b % 100 < 2);
