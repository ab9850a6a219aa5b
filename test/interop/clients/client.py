"""client.py LIBRARY URL USER PASSWORD: prints the body of the last response."""
import sys

library, url, user, password = sys.argv[1:]

if library == "requests":
    import requests

    print(requests.get(url, auth=requests.auth.HTTPDigestAuth(user, password)).text)
elif library == "httpx":
    import httpx

    print(httpx.get(url, auth=httpx.DigestAuth(user, password)).text)
else:
    from urllib import request

    passwords = request.HTTPPasswordMgrWithDefaultRealm()
    passwords.add_password(None, url, user, password)
    print(request.build_opener(request.HTTPDigestAuthHandler(passwords)).open(url).read().decode())
