import org.apache.http.HttpHost;
import org.apache.http.auth.AuthScope;
import org.apache.http.auth.UsernamePasswordCredentials;
import org.apache.http.client.methods.HttpGet;
import org.apache.http.client.protocol.HttpClientContext;
import org.apache.http.impl.auth.DigestScheme;
import org.apache.http.impl.client.BasicAuthCache;
import org.apache.http.impl.client.BasicCredentialsProvider;
import org.apache.http.impl.client.HttpClients;

/** Preemptive ORIGIN REALM=NONCE ...: for each pair, signs a first request with Apache HttpClient 4 and prints the last status. */
public class Preemptive {
  public static void main(String[] args) throws Exception {
    var host = HttpHost.create(args[0]);
    var credentials = new BasicCredentialsProvider();
    credentials.setCredentials(AuthScope.ANY, new UsernamePasswordCredentials("mara", "secret"));
    for (int i = 1; i < args.length; i++) {
      var pair = args[i].split("=", -1);
      var scheme = new DigestScheme();
      scheme.overrideParamter("realm", pair[0]);
      scheme.overrideParamter("nonce", pair[1]);
      var context = HttpClientContext.create();
      context.setAuthCache(new BasicAuthCache());
      context.getAuthCache().put(host, scheme);
      try (var client = HttpClients.custom().setDefaultCredentialsProvider(credentials).build()) {
        System.out.println(client.execute(host, new HttpGet("/"), context).getStatusLine().getStatusCode());
      }
    }
  }
}
