-- KANJIDIC twice: as one large document, and as a row for each character.

CREATE TABLE dictionary (id int PRIMARY KEY, doc xml);
INSERT INTO dictionary VALUES (1, XMLPARSE(DOCUMENT pg_read_file(:'document')));

CREATE TABLE kanji (id int PRIMARY KEY, doc xml);
INSERT INTO kanji
SELECT e.id, e.entry
FROM dictionary d, unnest(xpath('/kanjidic2/character', d.doc)) WITH ORDINALITY AS e(entry, id);

SELECT format('Table dictionary holds it whole; table kanji has a row for each of its %s entries.',
              count(*))
FROM kanji;

SELECT show_shred('dictionary');
SELECT show_shred('kanji');
VACUUM ANALYZE;

-- Every answer below must come from the store.
SET prelevel.on_fallback = error;

SELECT compare('One document: how many readings does it list?',
$$SELECT xpath('count(//rmgroup/reading)', doc) FROM dictionary$$);

SELECT compare('One document: which characters mean "river"?',
$$SELECT xpath('//character[.//meaning = "river"]/literal/text()', doc) FROM dictionary$$);

SELECT compare('Many rows: how many characters are taught in the first school year?',
$$SELECT count(*) FROM kanji WHERE xpath_exists('/character/misc[grade = "1"]', doc)$$);

SELECT compare('Many rows: what does the character U+6728 mean in English?',
$$SELECT xpath('//meaning[not(@m_lang)]/text()', doc) FROM kanji
WHERE XMLEXISTS('//cp_value[@cp_type = "ucs"][. = "6728"]' PASSING doc)$$);
