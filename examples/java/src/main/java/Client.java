import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeoutException;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;

/**
 * Sends items to Stowage and prints the first estimate that covers them.
 *
 * <pre>mvn -q compile exec:java [-Dexec.args=STREAM]</pre>
 */
public class Client {
    static final String BROKERS = System.getenv().getOrDefault("STOWAGE_KAFKA_BROKERS", "localhost:9092");
    static final String ITEMS = System.getenv().getOrDefault("STOWAGE_KAFKA_TOPICS_ITEMS", "stowage.items");
    static final String ESTIMATES = System.getenv().getOrDefault("STOWAGE_KAFKA_TOPICS_ESTIMATES", "stowage.estimates");
    static final ObjectMapper JSON = new ObjectMapper();

    public static void main(String[] args) throws Exception {
        String stream = args.length > 0 ? args[0] : "example-java";
        RecordMetadata last = send(stream, List.of(
                Map.of("size", 0.5), Map.of("size", 0.6, "count", 100), Map.of("sizes", List.of(0.4, 0.3, 0.2))));
        JsonNode estimate = estimateAfter(stream, last);
        System.out.printf("%s items need from %s to %s bins%n",
                estimate.get("items"), estimate.get("lower_bound"), estimate.get("estimate"));
    }

    /** Returns the partition and offset of the last record. */
    static RecordMetadata send(String stream, List<Map<String, Object>> values) throws Exception {
        Map<String, Object> settings = Map.of("bootstrap.servers", BROKERS);
        try (var producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer())) {
            RecordMetadata last = null;
            for (var value : values) {
                last = producer.send(new ProducerRecord<>(ITEMS, stream, JSON.writeValueAsString(value))).get();
            }
            return last;
        }
    }

    static JsonNode estimateAfter(String stream, RecordMetadata last) throws Exception {
        Map<String, Object> settings = Map.of("bootstrap.servers", BROKERS, "auto.offset.reset", "earliest");
        try (var consumer = new KafkaConsumer<>(settings, new StringDeserializer(), new StringDeserializer())) {
            consumer.assign(consumer.partitionsFor(ESTIMATES).stream()
                    .map(info -> new TopicPartition(ESTIMATES, info.partition())).toList());
            Instant deadline = Instant.now().plusSeconds(60);
            while (Instant.now().isBefore(deadline)) {
                for (var record : consumer.poll(Duration.ofSeconds(1))) {
                    if (!("items/" + stream).equals(record.key()) || record.value() == null) { // null: it was reset
                        continue;
                    }
                    JsonNode estimate = JSON.readTree(record.value());
                    if (estimate.path("offsets").path(String.valueOf(last.partition())).asLong() > last.offset()) {
                        return estimate;
                    }
                }
            }
        }
        throw new TimeoutException("no estimate came; is a worker running?");
    }
}
