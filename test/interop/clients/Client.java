import java.net.Authenticator;
import java.net.PasswordAuthentication;
import java.net.URI;

/** Client URL USER PASSWORD: prints the body of the last response. */
public class Client {
  public static void main(String[] args) throws Exception {
    Authenticator.setDefault(new Authenticator() {
      @Override
      protected PasswordAuthentication getPasswordAuthentication() {
        return new PasswordAuthentication(args[1], args[2].toCharArray());
      }
    });
    URI.create(args[0]).toURL().openConnection().getInputStream().transferTo(System.out);
  }
}
