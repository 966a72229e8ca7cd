\echo Use "CREATE EXTENSION prelevel" to load this file. \quit

GRANT USAGE ON SCHEMA prelevel TO PUBLIC;
