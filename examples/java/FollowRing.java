import com.google.protobuf.ByteString;
import com.google.protobuf.InvalidProtocolBufferException;
import io.grpc.ManagedChannel;
import io.grpc.ManagedChannelBuilder;
import io.grpc.StatusRuntimeException;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.TimeUnit;
import ringd.v1.BatchLookupRequest;
import ringd.v1.BatchLookupResponse;
import ringd.v1.Change;
import ringd.v1.LookupRequest;
import ringd.v1.LookupServiceGrpc;
import ringd.v1.LookupServiceGrpc.LookupServiceBlockingStub;
import ringd.v1.WatchRequest;
import ringd.v1.WatchResponse;

/**
 * Calls ringd with nothing but code generated from its .proto files. It looks up the first key, and
 * then all the keys again whenever the ring changes. The script `run` builds and starts it.
 */
public final class FollowRing {
  private final LookupServiceBlockingStub stub;
  private final String ring;
  private final List<String> keys;

  private FollowRing(ManagedChannel channel, String ring, List<String> keys) {
    this.stub = LookupServiceGrpc.newBlockingStub(channel);
    this.ring = ring;
    this.keys = keys;
  }

  public static void main(String[] args) throws InvalidProtocolBufferException {
    if (args.length < 3) {
      System.err.println("Usage: run HOST:PORT RING KEY...");
      System.exit(2);
    }
    ManagedChannel channel = ManagedChannelBuilder.forTarget(args[0]).usePlaintext().build();
    FollowRing example = new FollowRing(channel, args[1], List.of(args).subList(2, args.length));
    try {
      example.lookUpFirst();
      example.follow();
    } catch (StatusRuntimeException failure) {
      System.err.println(failure.getMessage());
      System.exit(1);
    }
  }

  private LookupServiceBlockingStub withDeadline() {
    return stub.withDeadlineAfter(10, TimeUnit.SECONDS);
  }

  private void lookUpFirst() {
    ByteString key = ByteString.copyFromUtf8(keys.get(0));
    LookupRequest request = LookupRequest.newBuilder().setRing(ring).setKey(key).build();
    String address = withDeadline().lookup(request).getNode().getAddress();
    System.out.println(keys.get(0) + " is on " + address);
  }

  private void lookUpAll() {
    BatchLookupRequest.Builder request = BatchLookupRequest.newBuilder().setRing(ring);
    keys.forEach(key -> request.addKeys(ByteString.copyFromUtf8(key)));
    BatchLookupResponse response = withDeadline().batchLookup(request.build());
    for (int i = 0; i < keys.size(); i++) {
      // Owners count from 1, and 0 means that no live node has the key.
      int owner = response.getOwners(i);
      String address = owner == 0 ? "-" : response.getNodes(owner - 1).getAddress();
      System.out.println("  " + keys.get(i) + " " + address);
    }
  }

  // Ends with the stream. docs/reference/routing-table.md says how to resume and use the tables.
  private void follow() throws InvalidProtocolBufferException {
    Iterator<WatchResponse> stream = stub.watch(WatchRequest.newBuilder().setRing(ring).build());
    ByteString chunks = ByteString.EMPTY;
    while (stream.hasNext()) {
      WatchResponse message = stream.next();
      if (message.hasChunk()) {
        chunks = chunks.concat(message.getChunk().getData());
        if (!message.getChunk().getLast()) {
          continue;
        }
        message = WatchResponse.parseFrom(chunks);
        chunks = ByteString.EMPTY;
      }
      switch (message.getKindCase()) {
        case SNAPSHOT -> report(message.getSnapshot().getChange());
        case UPDATE -> report(message.getUpdate().getChange());
        case ROUTER -> report(message.getRouter().getChange());
        default -> {} // A heartbeat, or a kind that is newer than this program.
      }
    }
  }

  private void report(Change change) {
    System.out.println(
        change.getPosition().getName() + " is at version " + change.getPosition().getVersion());
    lookUpAll();
  }
}
