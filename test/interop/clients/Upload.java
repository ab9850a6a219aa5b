import java.net.URI;
import org.apache.http.auth.AuthScope;
import org.apache.http.auth.UsernamePasswordCredentials;
import org.apache.http.client.config.RequestConfig;
import org.apache.http.client.methods.HttpPut;
import org.apache.http.entity.InputStreamEntity;
import org.apache.http.impl.client.BasicCredentialsProvider;
import org.apache.http.impl.client.HttpClients;

/** Streams standard input to a URL with Apache HttpClient 4. */
public class Upload {
  public static void main(String[] args) throws Exception {
    var credentials = new BasicCredentialsProvider();
    credentials.setCredentials(AuthScope.ANY, new UsernamePasswordCredentials("mara", "secret"));
    var put = new HttpPut(URI.create(args[0]));
    put.setConfig(RequestConfig.custom().setExpectContinueEnabled(true).build());
    put.setEntity(new InputStreamEntity(System.in));
    try (var client = HttpClients.custom().setDefaultCredentialsProvider(credentials).build()) {
      client.execute(put).close();
    }
  }
}
