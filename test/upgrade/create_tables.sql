-- Each kind of shredded table, twice. Those in "renewed" get the commands that empty or rebuild a
-- store, so that those in "kept" still hold what the earlier build wrote.
DO $$
DECLARE
    schema text;
    rel text;
BEGIN
    FOREACH schema IN ARRAY '{kept, renewed}'::text[] LOOP
        EXECUTE format('CREATE SCHEMA %I', schema);
        PERFORM set_config('search_path', schema || ', public', true);

        CREATE TABLE plain (id int PRIMARY KEY, doc xml);
        CREATE TABLE worded (id int PRIMARY KEY, doc xml);
        CREATE TABLE large (id int PRIMARY KEY, doc xml);
        CREATE UNLOGGED TABLE unlogged (id int PRIMARY KEY, doc xml);
        CREATE TABLE parted (id int PRIMARY KEY, doc xml) PARTITION BY RANGE (id);
        CREATE TABLE parted_low PARTITION OF parted FOR VALUES FROM (0) TO (50);
        CREATE TABLE parted_high PARTITION OF parted FOR VALUES FROM (50) TO (10000);

        -- Orders 7 and 14 take many blocks. The writes change the first and leave the second.
        INSERT INTO large VALUES (7, an_order(7, 3000)), (14, an_order(14, 3000));
        FOREACH rel IN ARRAY '{plain, worded, large, unlogged, parted}'::text[] LOOP
            EXECUTE format('INSERT INTO %I SELECT n, an_order(n) FROM generate_series(1, 100) AS n '
                           'ON CONFLICT DO NOTHING', rel);
            PERFORM prelevel.shred(rel::regclass, 'doc', words => rel = 'worded');
        END LOOP;
    END LOOP;
END $$;

CREATE TABLE unrelated (id int PRIMARY KEY, doc xml);
INSERT INTO unrelated VALUES (1, an_order(1));

-- Numbers the runs of write.sql.
CREATE SEQUENCE round;
