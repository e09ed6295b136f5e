import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.StreamReadFeature;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Properties;
import org.apache.datasketches.kll.KllDoublesSketch;
import org.apache.datasketches.memory.Memory;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.Topology;
import org.apache.kafka.streams.processor.PunctuationType;
import org.apache.kafka.streams.processor.api.Processor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.KeyValueStore;
import org.apache.kafka.streams.state.Stores;

/**
 * What a user would build in Stowage's place: a KLL sketch of the sizes of each key.
 *
 * <p>It is tuned to be as cheap as Kafka Streams allows. The DSL's aggregate would decode and
 * encode a sketch for every record; here sketches stay on the heap, and go to a changelogged
 * store once a second. It parses with Jackson's streaming API, and pays for no transactions.
 *
 * <p>Arguments: brokers, application id, topic, state directory, records to warm up on, records
 * in all. At both counts it prints "measured RECORDS CPU_NANOSECONDS".
 */
public class Sketches implements Processor<String, byte[], Void, Void> {
    private static final String STORE = "sketches";
    private static final JsonFactory JSON = JsonFactory.builder().enable(StreamReadFeature.USE_FAST_DOUBLE_PARSER).build();
    private static long warmUp, total, seen; // there is one stream thread

    private final Map<String, KllDoublesSketch> sketches = new HashMap<>();
    private KeyValueStore<String, byte[]> store;

    @Override
    public void init(ProcessorContext<Void, Void> context) {
        store = context.getStateStore(STORE);
        context.schedule(Duration.ofSeconds(1), PunctuationType.WALL_CLOCK_TIME,
                now -> sketches.forEach((key, sketch) -> store.put(key, sketch.toByteArray())));
    }

    @Override
    public void process(Record<String, byte[]> record) {
        KllDoublesSketch sketch = sketches.get(record.key());
        if (sketch == null) {
            byte[] stored = store.get(record.key());
            sketch = stored == null ? KllDoublesSketch.newHeapInstance() : KllDoublesSketch.heapify(Memory.wrap(stored));
            sketches.put(record.key(), sketch);
        }
        sketch.update(size(record.value()));
        if (++seen == warmUp || seen == total) {
            long cpu = ProcessHandle.current().info().totalCpuDuration().orElseThrow().toNanos();
            System.out.println("measured " + seen + " " + cpu);
        }
    }

    private static double size(byte[] value) {
        try (JsonParser parser = JSON.createParser(value)) {
            parser.nextToken();
            while (parser.nextToken() == JsonToken.FIELD_NAME) {
                boolean wanted = parser.currentName().equals("size");
                parser.nextToken();
                if (wanted) {
                    return parser.getDoubleValue();
                }
                parser.skipChildren();
            }
            throw new IOException("a record has no size");
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    public static void main(String[] args) {
        warmUp = Long.parseLong(args[4]);
        total = Long.parseLong(args[5]);
        Properties settings = new Properties();
        settings.put("bootstrap.servers", args[0]);
        settings.put("application.id", args[1]);
        settings.put("state.dir", args[3]);
        settings.put("commit.interval.ms", "1000");
        settings.put("max.poll.records", "10000");
        settings.put("buffered.records.per.partition", "100000");
        settings.put("receive.buffer.bytes", "-1");
        settings.put("enable.metrics.push", "false");

        Topology topology = new Topology()
                .addSource("items", Serdes.String().deserializer(), Serdes.ByteArray().deserializer(), args[2])
                .addProcessor("sketch", Sketches::new, "items")
                .addStateStore(Stores.keyValueStoreBuilder(
                        Stores.inMemoryKeyValueStore(STORE), Serdes.String(), Serdes.ByteArray()), "sketch");
        new KafkaStreams(topology, settings).start();
    }
}
