// Prints the values of encoded.txt, as Java's Avro and Protobuf libraries write them.
// The argument is a file that holds task.proto and its imports as a FileDescriptorSet.

import com.google.protobuf.DescriptorProtos.*;
import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.FileDescriptor;
import com.google.protobuf.DynamicMessage;
import com.google.protobuf.TextFormat;
import java.io.*;
import java.math.BigDecimal;
import java.nio.ByteBuffer;
import java.nio.file.*;
import java.util.*;
import org.apache.avro.Conversions;
import org.apache.avro.Schema;
import org.apache.avro.generic.*;
import org.apache.avro.io.*;

public class Encode {
  public static void main(String[] arguments) throws Exception {
    avro();
    protobuf(Path.of(arguments[0]));
  }

  static void avro() throws IOException {
    print("key", record(schema("key.avsc"), "id", 7L));

    Schema first = schema("change1.avsc"), row = branch(first, "after");
    Schema requests = row.getField("requests").schema().getElementType();
    List<GenericRecord> both = List.of(
        record(requests, "cpu", digits("0.250"), "memory", 1024L),
        record(requests, "cpu", digits("1.500"), "memory", "1Ki"));
    GenericRecord created = record(row, "id", 7L, "pool", "pods-é", "requests", both);
    print("created", record(first, "op", "c", "after", created));
    print("deleted", record(first, "op", "d", "before", created));

    Schema second = schema("change2.avsc");
    row = branch(second, "after");
    Schema debt = branch(row, "debt");
    GenericRecord updated = record(row,
        "state", new GenericData.EnumSymbol(row.getField("state").schema(), "RUNNING"),
        "labels", new TreeMap<>(Map.of("a\"", true, "b", 0.1f, "c", 1e300)),
        "debt", new Conversions.DecimalConversion().toFixed(new BigDecimal("-123456789012345678.90"), debt, debt.getLogicalType()),
        "share", record(branch(row, "share"), "scale", 4, "value", digits("0.0025")),
        "blob", ByteBuffer.wrap(new byte[] {0, -1}),
        "id", 9007199254740993L, "group", "pods-b",
        "requests", List.of(record(requests, "cpu", digits("2.000"))));
    print("updated", record(second, "op", "u", "after", updated));
  }

  static Schema schema(String file) throws IOException {
    Schema.Parser parser = new Schema.Parser();
    parser.parse(new File("requests.avsc"));
    return parser.parse(new File(file));
  }

  static Schema branch(Schema record, String field) {
    return record.getField(field).schema().getTypes().get(1);
  }

  static ByteBuffer digits(String number) {
    return ByteBuffer.wrap(new BigDecimal(number).unscaledValue().toByteArray());
  }

  static GenericRecord record(Schema schema, Object... fields) {
    GenericRecord record = new GenericData.Record(schema);
    for (int i = 0; i < fields.length; i += 2) record.put((String) fields[i], fields[i + 1]);
    return record;
  }

  // The blocking encoder gives each block of an array its length in bytes.
  static void print(String name, GenericRecord record) throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    EncoderFactory factory = EncoderFactory.get();
    Encoder encoder = name.equals("updated") ? factory.blockingBinaryEncoder(bytes, null) : factory.binaryEncoder(bytes, null);
    new GenericDatumWriter<GenericRecord>(record.getSchema()).write(record, encoder);
    encoder.flush();
    print(name, bytes.toByteArray());
  }

  static void protobuf(Path set) throws Exception {
    List<FileDescriptor> files = new ArrayList<>();
    for (FileDescriptorProto file : FileDescriptorSet.parseFrom(Files.readAllBytes(set)).getFileList()) {
      files.add(FileDescriptor.buildFrom(file, files.toArray(new FileDescriptor[0])));
    }
    FileDescriptor tasks = files.get(files.size() - 1);
    print("ping", tasks.findMessageTypeByName("Ping"), "pool: 'a' size: 9007199254740993");
    print("task", tasks.findMessageTypeByName("Batch").findNestedTypeByName("Task"), """
        pool: 'pods-c' requests {cpu: 0.1 memory: 1024} requests {cpu: 0.2}
        run_time {seconds: 90 nanos: 500000000} started {seconds: 1772443800 nanos: 250000000} share {value: 0.1}
        extra {fields {key: 'a' value {list_value {values {number_value: 1} values {null_value: NULL_VALUE}}}}}
        counts {key: 2 value: -3} state: RUNNING user: ''
        """);
  }

  static void print(String name, Descriptor type, String text) throws IOException {
    DynamicMessage.Builder message = DynamicMessage.newBuilder(type);
    TextFormat.merge(text, message);
    print(name, message.build().toByteArray());
  }

  static void print(String name, byte[] value) {
    System.out.println(name + " " + HexFormat.of().formatHex(value));
  }
}
