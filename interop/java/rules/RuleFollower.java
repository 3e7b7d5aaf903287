import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.util.HashMap;
import java.util.Map;
import org.apache.dubbo.config.ApplicationConfig;
import org.apache.dubbo.config.ReferenceConfig;
import org.apache.dubbo.config.RegistryConfig;
import org.apache.dubbo.config.bootstrap.DubboBootstrap;
import org.apache.dubbo.rpc.RpcContext;
import org.apache.dubbo.rpc.RpcException;

/** A Dubbo consumer. For each line "ID METHOD TAG KEY..." it makes a call for each key, and prints who answered. */
public class RuleFollower {
  public static void main(String[] args) throws Exception {
    ApplicationConfig application = new ApplicationConfig("front");
    application.setQosEnable(false);
    ReferenceConfig<rules.Zoned> reference = new ReferenceConfig<>();
    reference.setInterface(rules.Zoned.class);
    reference.setGroup("shop");
    reference.setVersion("1.0");
    reference.setTimeout(20000);
    Map<String, String> parameters = new HashMap<>();
    parameters.put("zone", "east");
    reference.setParameters(parameters);
    DubboBootstrap.getInstance().application(application).registry(new RegistryConfig(args[0])).reference(reference).start();
    rules.Zoned zoned = reference.get();
    System.out.println("ready");

    BufferedReader input = new BufferedReader(new InputStreamReader(System.in, "UTF-8"));
    for (String line; (line = input.readLine()) != null; ) {
      String[] words = line.split(" ");
      StringBuilder answers = new StringBuilder();
      for (int at = 3; at < words.length; at++) {
        if (!words[2].equals("-")) RpcContext.getClientAttachment().setAttachment("dubbo.tag", words[2]);
        try {
          answers.append(words[1].equals("hashed") ? zoned.hashed(words[at]) : zoned.find(words[at]));
        } catch (RpcException error) {
          answers.append(error.getMessage().contains("No provider available") ? "-" : "!");
        }
      }
      System.out.println("answer " + words[0] + " " + answers + ".");
    }
    System.exit(0);
  }
}
