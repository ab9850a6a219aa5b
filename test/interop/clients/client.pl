# client.pl URL USER PASSWORD: prints the body of the last response.
use strict;
use warnings;

my ($url, @login) = @ARGV;

package Agent {
    use parent 'LWP::UserAgent';
    sub get_basic_credentials { return @login }
}

print Agent->new->get($url)->content;
