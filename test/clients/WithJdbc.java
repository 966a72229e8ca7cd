// usage: java WithJdbc.java PORT. Prints the lines that test/lib/Prelevel/Clients.pm judges.

import java.nio.ByteBuffer;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.SQLXML;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.StringJoiner;
import java.util.TreeSet;
import org.postgresql.util.PGBinaryObject;
import org.postgresql.util.PGobject;

public final class WithJdbc {
    // The driver prepares a statement at its fifth execution, and the server plans five afresh.
    private static final int EXECUTIONS = 12;
    private static final int UNPREPARED = 4;
    private static final String AWKWARD = "Zo\u00eb's \"R&D\"";
    private static final String NODE_TYPE = "\"prelevel\".\"node\"";
    private static final List<String> KINDS = List.of(
        "document", "element", "attribute", "text", "comment", "processing-instruction", "namespace");

    /** A query, with %s for its table, and the parameters that it takes in turn. */
    private record Query(String handling, String name, String sql, Object[]... parameters) {}

    // The driver binds a string as varchar, so these reach the planner under a cast to text.
    private static final List<Query> QUERIES = List.of(
        new Query("indexed", "a path", "SELECT id FROM %s WHERE xpath_exists(?, doc)",
            with("//line[sku = 'A-17']"), with("//line[qty > 1997]"), with("//absent"),
            with("/order[@ref = 'new']")),
        new Query("indexed", "namespaces", "SELECT id FROM %s WHERE xpath_exists(?, doc, ?)",
            with("//e:note[. = 'n3']", new String[][] {{"e", "urn:extra"}}),
            with("//f:note[. = 'n4']", new String[][] {{"f", "urn:extra"}})),
        new Query("indexed", "XMLEXISTS", "SELECT id FROM %s WHERE XMLEXISTS(? PASSING doc)",
            with("/order[@ref = 'r5']"), with("//sku[. = 'A-6']")),
        new Query("indexed", "a path and a value", "SELECT id FROM %s WHERE (xpath(?, doc))[1]::text = ?",
            with("//sku/text()", "A-17"), with("//for/text()", AWKWARD.replace("&", "&amp;"))),
        new Query("indexed", "a list of values",
            "SELECT id FROM %s WHERE (xpath('//sku/text()', doc))[1]::text = ANY (?)",
            with((Object) new String[] {"A-1", "A-2"}), with((Object) new String[] {"A-3", null})),
        new Query("indexed", "variables",
            "SELECT id FROM %s WHERE prelevel.query_exists(doc, ?, vars => jsonb_build_object('v', ?))",
            with("/order[for = $v]", AWKWARD), with("//line[sku = $v]", "A-12")),
        new Query("served", "a select list", "SELECT xpath(?, doc) FROM %s WHERE id = ?",
            with("//for", 7), with("count(//*)", 8)),
        new Query("served", "XMLTABLE",
            "SELECT v FROM %s, XMLTABLE(? PASSING doc COLUMNS v text PATH ?) WHERE id = ?",
            with("/order/*", "name()", 7), with("//line", "sku", 8)));

    /** A node's 32 bytes. It has no text, so the driver cannot send that instead. */
    private static final class BinaryNode extends PGobject implements PGBinaryObject {
        private static final long serialVersionUID = 1;
        private byte[] bytes;

        BinaryNode(byte[] bytes) {
            this.bytes = bytes;
            setType(NODE_TYPE);
        }

        @Override
        public void setByteValue(byte[] value, int offset) {
            bytes = Arrays.copyOfRange(value, offset, value.length);
        }

        @Override
        public int lengthInBytes() {
            return bytes.length;
        }

        @Override
        public void toBytes(byte[] target, int offset) {
            System.arraycopy(bytes, 0, target, offset, bytes.length);
        }

        String decoded() {
            ByteBuffer in = ByteBuffer.wrap(bytes);
            String fields = String.format("%s,%s,%s,%s,%s,%s,%s", in.getLong(), in.getInt(), in.getInt(),
                in.getInt(), KINDS.get(in.getShort()), in.getInt(), in.getInt());
            short ordinal = in.getShort();
            return "(" + fields + (ordinal == 0 ? "" : "," + ordinal) + ")";
        }
    }

    private static String port;

    private static Object[] with(Object... parameters) {
        return parameters;
    }

    private static void report(Object... fields) {
        StringJoiner line = new StringJoiner("\t");
        for (Object field : fields)
            line.add(String.valueOf(field).replaceAll("\\s+", " "));
        System.out.println(line);
    }

    private static Connection connect(String options) throws SQLException {
        return DriverManager.getConnection("jdbc:postgresql://127.0.0.1:" + port + "/postgres?" + options,
            "client", System.getenv("PGPASSWORD"));
    }

    private static String rows(PreparedStatement statement, Object... parameters) throws SQLException {
        for (int i = 0; i < parameters.length; i++)
            statement.setObject(i + 1, parameters[i]);
        List<String> values = new ArrayList<>();
        try (ResultSet found = statement.executeQuery()) {
            while (found.next())
                values.add(String.valueOf(found.getString(1)));
        }
        values.sort(null);
        return String.join(" ", values);
    }

    private static String rows(Connection connection, String sql, Object... parameters) throws SQLException {
        try (PreparedStatement statement = connection.prepareStatement(sql)) {
            return rows(statement, parameters);
        }
    }

    private static void executeOnBoth(Connection connection, String handling, String name, String sql,
                                      Object... parameters) throws SQLException {
        try (PreparedStatement statement = connection.prepareStatement(sql.formatted("shredded.orders"))) {
            String actual = rows(statement, parameters);
            report(handling, name, actual, rows(connection, sql.formatted("plain.orders"), parameters),
                statement.getWarnings());
        }
    }

    private static void writeOrder() throws SQLException {
        for (String table : List.of("shredded.orders", "plain.orders")) {
            try (Connection connection = connect("");
                 PreparedStatement insert = connection.prepareStatement("INSERT INTO " + table + " VALUES (0, ?)")) {
                SQLXML doc = connection.createSQLXML();
                doc.setString("<order ref='new'/>");
                insert.setSQLXML(1, doc);
                insert.executeUpdate();
            }
        }
    }

    private static void runQueries(String planCacheMode) throws SQLException {
        String counted = "generic_plans" + (planCacheMode.equals("auto") ? " + custom_plans" : "");
        for (Query query : QUERIES) {
            String name = query.name() + ", " + planCacheMode;
            try (Connection connection = connect("options=-c%20plan_cache_mode=" + planCacheMode)) {
                for (int turn = 0; turn < EXECUTIONS; turn++)
                    executeOnBoth(connection, query.handling(), name, query.sql(),
                        query.parameters()[turn % query.parameters().length]);
                String plans = rows(connection,
                    "SELECT sum(" + counted + ") FROM pg_prepared_statements WHERE statement ~ ?", "shredded");
                report("equal", name + ": executions after it was prepared", plans, EXECUTIONS - UNPREPARED);
            }
        }
    }

    private static void sendNodesBack(Connection connection, String form) throws SQLException {
        TreeSet<String> kinds = new TreeSet<>();
        try (PreparedStatement select = connection.prepareStatement("""
                SELECT node, node::text, prelevel.node_text(doc, node) FROM shredded.orders,
                    prelevel.query(doc, '/ | //node() | //@* | /*/namespace::*') AS node WHERE id = 7""");
             ResultSet found = select.executeQuery()) {
            while (found.next()) {
                Object node = form.equals("binary") ? new BinaryNode(found.getBytes(1)) : found.getObject(1);
                String written = found.getString(2);
                kinds.add(written.split(",")[4]);
                report("equal", written + " received in " + form,
                    node instanceof BinaryNode binary ? binary.decoded() : node, written);
                report("equal", written + " sent in " + form,
                    rows(connection, "SELECT ?::text || prelevel.node_text(doc, ?) FROM shredded.orders WHERE id = 7",
                        node, node),
                    written + found.getString(3));
                executeOnBoth(connection, "served", "a context node in " + form,
                    "SELECT prelevel.query_first(doc, ?, context => ?) FROM %s WHERE id = 7", "name(..)", node);
            }
        }
        report("equal", "nodes of every kind in " + form, kinds, new TreeSet<>(KINDS));
    }

    public static void main(String[] arguments) throws SQLException {
        port = arguments[0];
        writeOrder();
        runQueries("auto");
        runQueries("force_generic_plan");

        String oid;
        try (Connection connection = connect("")) {
            sendNodesBack(connection, "text");
            oid = rows(connection, "SELECT ?::regtype::oid", NODE_TYPE);
        }
        // A negative threshold asks for binary results from the first execution.
        try (Connection connection = connect("prepareThreshold=-1&binaryTransferEnable=" + oid)) {
            sendNodesBack(connection, "binary");
        }
    }
}
