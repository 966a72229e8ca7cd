-- The first half of the main job, for the tests of installs and updates: shred a table.
CREATE TABLE orders (id int PRIMARY KEY, doc xml);
INSERT INTO orders
SELECT id, xmlelement(name "order", xmlagg(xmlelement(name line, xmlforest('A-' || id AS sku, qty))))
FROM generate_series(1, 200) AS id,
    generate_series(1, CASE id WHEN 17 THEN 3000 ELSE 2 END) AS qty -- One order takes several blocks.
GROUP BY id;
DO $$ BEGIN PERFORM prelevel.shred('orders', 'doc'); END $$;
