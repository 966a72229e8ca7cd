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

-- Once a table is shredded, every answer must come from its store.
SET prelevel.on_fallback = error;

CREATE TABLE queries (number serial, rel regclass, title text, query text);
INSERT INTO queries (rel, title, query) VALUES
('kanji', 'A lookup: what does the character U+6728 mean in English?',
$$SELECT xpath('//meaning[not(@m_lang)]/text()', doc) FROM kanji
WHERE XMLEXISTS('//cp_value[@cp_type = "ucs"][. = "6728"]' PASSING doc)$$),

('kanji', 'A range: how many characters have 25 strokes or more?',
$$SELECT count(*) FROM kanji WHERE (xpath('/character/misc/stroke_count/text()', doc))[1]::text::int >= 25$$),

('kanji', 'Every row: how many English meanings are there?',
$$SELECT count(meaning) FROM kanji,
XMLTABLE('//meaning[not(@m_lang)]' PASSING doc COLUMNS meaning text PATH '.')$$),

('dictionary', 'One large document: which characters mean "river"?',
$$SELECT xpath('//character[.//meaning = "river"]/literal/text()', doc) FROM dictionary$$);
